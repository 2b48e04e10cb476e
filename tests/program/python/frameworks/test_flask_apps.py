from tests.program.python.projects import project

FACTORY = """
from flask import Flask

def create_app():
    from shop.orders import orders

    app = Flask(__name__)
    app.register_blueprint(orders, url_prefix="/orders")
    return app
"""

ORDERS = """
import sqlite3
from flask import Blueprint, redirect, request, session

orders = Blueprint("orders", __name__)

@orders.post("/<int:shelf>")
def place(shelf):
    if "user_id" not in session:
        return redirect("/login")
    with sqlite3.connect("/var/shop.db") as db:
        db.execute("insert into orders values (?, ?)", (shelf, request.form["item"]))
    return {"shelf": shelf}, 201

@orders.put("/note")
def note():
    if request.headers.get("X-Mode") == "loud":
        return request.get_json()["text"].upper()
    return request.args["prefix"]
"""

FILES = {
    "shop/__init__.py": FACTORY,
    "shop/schema.sql": "create table orders (shelf int, item text);",
}


def test_a_suite_catches_faults_in_a_blueprint_of_a_factory(tmp_path):
    written = project(tmp_path, ORDERS, "shop.orders", FILES)
    written.assert_passes()
    written.assert_catches("201", "200")
    written.assert_catches('"/login"', '"/"')
    written.assert_catches('"/orders"', '"/order"', "shop/__init__.py")
    written.assert_catches("    return {", "        db.rollback()\n    return {")
    written.assert_catches(".upper()", ".upper() + '!'")
