from django.contrib.auth.base_user import AbstractBaseUser, BaseUserManager
from django.contrib.auth.validators import UnicodeUsernameValidator
from django.core.serializers.json import DjangoJSONEncoder
from django.db import models

from labpool import clock
from labpool.refusals import Forbidden


class Role(models.TextChoices):
    """In rising order: each role may do all that the ones before it may."""

    VIEWER = "viewer"
    TECHNICIAN = "technician"
    SUPERVISOR = "supervisor"
    ADMIN = "admin"


class UserManager(BaseUserManager["User"]):
    pass


class User(AbstractBaseUser):
    username = models.CharField("name", max_length=64, unique=True, validators=[UnicodeUsernameValidator()])
    # The name in any letter case. Null where an earlier release let in a name that an older account has.
    name_key = models.TextField(null=True, unique=True, editable=False)
    full_name = models.CharField(max_length=100, blank=True)
    role = models.CharField(max_length=16, choices=Role, default=Role.TECHNICIAN)
    is_active = models.BooleanField("may log in", default=True)
    created_at = models.DateTimeField(default=clock.now, editable=False)

    objects = UserManager()

    USERNAME_FIELD = "username"

    class Meta:
        ordering = ["username"]

    def has_role(self, role: Role) -> bool:
        return self.is_active and Role.values.index(self.role) >= Role.values.index(role)

    def require(self, role: Role, action: str) -> None:
        if not self.has_role(role):
            raise Forbidden(f"To {action} you need the {role} role; yours is {self.role}.")

    @property
    def is_technician(self) -> bool:
        return self.has_role(Role.TECHNICIAN)

    @property
    def is_supervisor(self) -> bool:
        return self.has_role(Role.SUPERVISOR)

    @property
    def is_admin(self) -> bool:
        return self.has_role(Role.ADMIN)


class AuditEntry(models.Model):
    """One change. The database refuses to update or delete it."""

    at = models.DateTimeField(default=clock.now, db_index=True)
    user = models.ForeignKey(User, models.PROTECT, null=True, related_name="+")
    user_name = models.CharField(max_length=64)  # as it was then
    action = models.CharField(max_length=40, db_index=True)
    subject_type = models.CharField(max_length=24)
    subject_id = models.BigIntegerField()
    subject = models.CharField(max_length=200)
    before = models.JSONField(default=dict, encoder=DjangoJSONEncoder)
    after = models.JSONField(default=dict, encoder=DjangoJSONEncoder)
    reason = models.TextField(blank=True)

    class Meta:
        ordering = ["-id"]
        indexes = [models.Index(fields=["subject_type", "subject_id"], name="audit_by_subject")]
