from tests.program.python.projects import project

CLICK = """
from pathlib import Path
import click

@click.group()
@click.pass_context
def cli(ctx):
    ctx.obj = {"unit": "kg"}

@cli.command("weigh")
@click.argument("count", type=int)
@click.option("--save", is_flag=True)
@click.pass_obj
def weigh(obj, count, save):
    if count < 0:
        raise click.BadParameter("count is negative")
    if save:
        Path("weight.txt").write_text(str(count))
    click.echo(f"{count} {obj['unit']}")
"""

UNREACHABLE = """
import click

@click.command()
@click.option("--size", type=click.Choice(["s", "m"]), default="s")
def order(size):
    if size == "xl":
        click.get_current_context().meta["large"] = True
        return "large"
    return "usual"
"""

TYPER = """
import enum
import typer

app, users = typer.Typer(), typer.Typer()
app.add_typer(users, name="users")

class Role(str, enum.Enum):
    GUEST = "guest"
    ADMIN = "admin"

@users.command()
def add(name: str, role: Role = typer.Option(Role.GUEST)):
    if role is Role.ADMIN:
        raise typer.Exit(3)
    typer.echo(f"added {name}")
"""


def test_a_suite_catches_faults_in_a_click_group(tmp_path):
    written = project(tmp_path, CLICK)
    assert '"count is negative" in result.output' in written.tests_of("weigh")
    written.assert_passes()
    written.assert_catches("click.BadParameter(", "click.ClickException(")
    written.assert_catches('command("weigh")', 'command("measure")')
    written.assert_catches('Path("weight.txt").write_text(str(count))', "pass")


def test_a_callback_is_called_in_a_context_for_what_no_command_line_reaches(tmp_path):
    written = project(tmp_path, UNREACHABLE)
    assert 'size="xl"' in written.tests_of("order.directly")
    assert "CliRunner" in written.tests_of("order")


def test_a_suite_catches_faults_in_a_typer_app(tmp_path):
    written = project(tmp_path, TYPER)
    written.assert_passes()
    written.assert_catches("Exit(3)", "Exit(0)")
    written.assert_catches('name="users"', 'name="people"')
    written.assert_catches('typer.echo(f"added {name}")', "pass")
