"""Migrations that send the same SQL in less than half the time.

After each operation Django builds every related model class again, which here is nearly all of them. Adding a
model, field, index or constraint changes no other table, so for those only the one class is built. The same
goes for altering a field that nothing refers to. Django builds the rest before any `RunPython`.
`operations/test_schema_is_djangos.py` compares the outcome.
"""

from django.db.migrations.state import ProjectState


def _building_one_class(change, *, adds):
    def quickly(state, *arguments, **options):
        def reload_model(app_label, model_name, delay=False):  # `delay` is Django's "nothing refers to it"
            fields = state.models[app_label, model_name].fields.values()
            if not (adds or delay) or any(field.many_to_many for field in fields):
                ProjectState.reload_model(state, app_label, model_name, delay)
            elif "apps" in vars(state):
                state.is_delayed = True
                state._reload({(app_label, model_name)})

        state.reload_model = reload_model
        try:
            change(state, *arguments, **options)
        finally:
            del state.reload_model

    return quickly


def install():
    for name in ("add_model", "add_field", "add_index", "add_constraint", "alter_field"):
        setattr(ProjectState, name, _building_one_class(getattr(ProjectState, name), adds="add" in name))
