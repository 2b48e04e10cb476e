from tests.program.python.projects import project

FILES = {
    "manage.py": 'import os\nos.environ.setdefault("DJANGO_SETTINGS_MODULE", "site_settings")\n',
    "site_settings.py": """
        from pathlib import Path

        SECRET_KEY = "for tests"
        ROOT_URLCONF = "shop.urls"
        INSTALLED_APPS = ["shop"]
        FILE = Path(__file__).with_name("live.sqlite3")
        DATABASES = {"default": {"ENGINE": "django.db.backends.sqlite3", "NAME": FILE}}
    """,
    "live.sqlite3": "",
    "shop/__init__.py": "",
    "shop/models.py": """
        from django.db import models

        class Product(models.Model):
            stock = models.IntegerField()
    """,
    "shop/urls.py": """
        from django.urls import path
        from shop import views

        urlpatterns = [path("products/<int:pk>/restock/", views.restock)]
    """,
}

VIEWS = """
from django.http import HttpResponse, JsonResponse
from django.shortcuts import get_object_or_404
from shop.models import Product

def restock(request, pk):
    if request.method != "POST":
        return HttpResponse(status=405)
    product = get_object_or_404(Product, pk=pk)
    product.stock += int(request.POST["count"])
    product.save()
    return JsonResponse({"stock": product.stock})
"""


def test_a_suite_catches_faults_in_a_view_and_spares_the_configured_database(tmp_path):
    written = project(tmp_path, VIEWS, "shop.views", FILES)
    written.assert_passes()
    written.assert_passes("-p", "pytest_django.plugin", "--ds=site_settings", "test_written.py")
    written.assert_catches("405", "400")
    written.assert_catches("/restock/", "/refill/", "shop/urls.py")
    written.assert_catches("product.save()", "pass")
    assert (tmp_path / "live.sqlite3").read_bytes() == b""
