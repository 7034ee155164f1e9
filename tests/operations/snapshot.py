"""Every row as Django reads it, to compare two labs without the backup's own code."""

import json

from django.apps import apps


def snapshot():
    models = [
        model for label in ("accounts", "knox", "lab") for model in apps.get_app_config(label).get_models()
    ]
    rows = {model.__name__: list(model._default_manager.order_by("pk").values()) for model in models}
    rows["AuditEntry"] = [entry for entry in rows["AuditEntry"] if entry["action"] != "lab restored"]
    return json.loads(json.dumps(rows, default=repr))


if __name__ == "__main__":
    import django

    django.setup()
    print(json.dumps(snapshot()))
