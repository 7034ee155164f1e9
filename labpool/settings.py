"""Works with nothing set. docs/running/server.md lists what the environment can change."""

from datetime import timedelta
from pathlib import Path

import django_stubs_ext
from csp.constants import NONE, SELF

from labpool.config import data_folder, environment
from labpool.config import rest as api_settings

django_stubs_ext.monkeypatch()

PACKAGE_DIR = Path(__file__).parent
# The wheel carries the templates and static files inside the package; a checkout has them beside it.
ASSET_DIR = PACKAGE_DIR if (PACKAGE_DIR / "templates").is_dir() else PACKAGE_DIR.parent
DATA_DIR = data_folder.location()
UPLOAD_DIR = DATA_DIR / "uploads"
DOCUMENT_DIR = DATA_DIR / "documents"  # what jobs wrote, kept for a day
BACKUP_DIR = DATA_DIR / "backups"  # those that labpool makes of its own accord
LOCK_DIR = DATA_DIR / "locks"

SECRET_KEY = data_folder.secret_key(DATA_DIR)
DEBUG = environment.switch("LABPOOL_DEBUG")
PRACTICE_LAB = environment.switch("LABPOOL_PRACTICE_LAB")
HOST_NAMES = environment.host_names()
ALLOWED_HOSTS = [*HOST_NAMES, "localhost", "127.0.0.1", "[::1]"]

INSTALLED_APPS = [
    "labpool.lab",
    "labpool.accounts",
    "labpool.web",
    "labpool.exchange",
    "django.contrib.auth",
    "django.contrib.contenttypes",
    "django.contrib.humanize",
    "django.contrib.messages",
    "django.contrib.sessions",
    "django.contrib.staticfiles",
    "django.forms",
    "axes",
    "django_htmx",
    "drf_spectacular",
    "drf_spectacular_sidecar",
    "knox",
    "rest_framework",
]

MIDDLEWARE = [
    "labpool.api.common.middleware.keep_the_method",
    "django.middleware.security.SecurityMiddleware",
    "whitenoise.middleware.WhiteNoiseMiddleware",
    "csp.middleware.CSPMiddleware",
    "django.contrib.sessions.middleware.SessionMiddleware",
    "labpool.lab.addresses.follow_aliases",
    "django.middleware.common.CommonMiddleware",
    "django.middleware.csrf.CsrfViewMiddleware",
    "django.contrib.auth.middleware.AuthenticationMiddleware",
    "django.contrib.auth.middleware.LoginRequiredMiddleware",
    "django.contrib.messages.middleware.MessageMiddleware",
    "django.middleware.clickjacking.XFrameOptionsMiddleware",
    "django_htmx.middleware.HtmxMiddleware",
    "labpool.web.common.middleware.guard_requests",
    "axes.middleware.AxesMiddleware",
]

ROOT_URLCONF = "labpool.urls"
WSGI_APPLICATION = "labpool.wsgi.application"
FORM_RENDERER = "labpool.web.common.forms.Renderer"
TEMPLATES = [
    {
        "BACKEND": "django.template.backends.django.DjangoTemplates",
        "DIRS": [ASSET_DIR / "templates"],
        "APP_DIRS": True,
        "OPTIONS": {
            "context_processors": [
                "django.template.context_processors.request",
                "django.contrib.auth.context_processors.auth",
                "django.contrib.messages.context_processors.messages",
                "labpool.web.common.context.features",
            ],
            "builtins": ["django.templatetags.static", "labpool.web.templatetags.labpool"],
        },
    }
]

DATABASES = {"default": environment.database(DATA_DIR)}
DEFAULT_AUTO_FIELD = "django.db.models.BigAutoField"

WATCH_DIR = environment.folder("LABPOOL_WATCH_DIR")
WATCH_SECONDS = environment.whole_number("LABPOOL_WATCH_SECONDS", 10)

HL7_PORT = environment.port("LABPOOL_HL7_PORT")
HL7_HOST = environment.text("LABPOOL_HL7_HOST") or "127.0.0.1"
HL7_PEERS = environment.networks("LABPOOL_HL7_PEERS", "127.0.0.0/8 ::1")
HL7_IDLE_SECONDS = environment.whole_number("LABPOOL_HL7_IDLE_SECONDS", 600)
SERVED_BESIDE_THE_PAGES = "labpool.exchange.serving.start"

REDIS_URL = environment.redis_url()
CELERY_BROKER_URL = REDIS_URL or "memory://"  # left empty, Celery would look for a RabbitMQ
CELERY_TASK_IGNORE_RESULT = True  # a job's state is in the database
CELERY_BROKER_CONNECTION_MAX_RETRIES = None
CELERY_WORKER_PREFETCH_MULTIPLIER = 1
CELERY_WORKER_MAX_MEMORY_PER_CHILD = 200_000  # kB; a process that has grown past it is renewed between jobs
CELERY_BEAT_SCHEDULE_FILENAME = str(DATA_DIR / "beat-schedule")
CELERY_BEAT_SYNC_EVERY = 1  # the health check goes by that file's age
CELERY_BEAT_SCHEDULE = {
    task: {"task": task, "schedule": seconds, "options": {"expires": seconds}}
    for task, seconds in {
        "labpool.tidy": 60,
        "labpool.scan_watched_folder": WATCH_SECONDS,
        "labpool.deliver": 3,
    }.items()
}

TIME_ZONE = environment.time_zone()
USE_TZ = True
USE_I18N = False
FORMAT_MODULE_PATH = "labpool.config.conventions"

STATIC_URL = "/static/"
STATICFILES_DIRS = [ASSET_DIR / "static"]
WHITENOISE_USE_FINDERS = True  # so that nobody has to run collectstatic
WHITENOISE_AUTOREFRESH = DEBUG

DATA_UPLOAD_MAX_NUMBER_FIELDS = 10_000
DATA_UPLOAD_MAX_MEMORY_SIZE = 30 * 1024 * 1024  # a pasted list can be long

AUTH_USER_MODEL = "accounts.User"
AUTHENTICATION_BACKENDS = [
    "axes.backends.AxesStandaloneBackend",
    "django.contrib.auth.backends.ModelBackend",
]
AUTH_PASSWORD_VALIDATORS = [
    {"NAME": "django.contrib.auth.password_validation.MinimumLengthValidator"},
    {"NAME": "django.contrib.auth.password_validation.CommonPasswordValidator"},
]
LOGIN_URL = "login"
LOGIN_REDIRECT_URL = "home"
LOGOUT_REDIRECT_URL = "login"

# By name and address together: one person's typing must not shut a shared bench PC.
AXES_LOCKOUT_PARAMETERS = [["username", "ip_address"]]
AXES_CLIENT_IP_CALLABLE = "labpool.config.proxy.client_address"
AXES_FAILURE_LIMIT = 5
AXES_COOLOFF_TIME = timedelta(minutes=10)
AXES_RESET_ON_SUCCESS = True
AXES_LOCKOUT_TEMPLATE = "accounts/locked.html"
AXES_ENABLE_ADMIN = False
AXES_VERBOSE = False

SESSION_ENGINE = "labpool.web.common.sessions"
SESSION_COOKIE_AGE = environment.whole_number("LABPOOL_IDLE_MINUTES", 60) * 60
# Browsers share cookies between ports, and the practice lab often runs beside the real one.
SESSION_COOKIE_NAME = "labpool_practice" if PRACTICE_LAB else "labpool"
CSRF_FAILURE_VIEW = "labpool.web.common.errors.expired_form"
CONTENT_SECURITY_POLICY = {
    "DIRECTIVES": {
        "default-src": [SELF],
        "img-src": [SELF, "data:"],
        "object-src": [NONE],
        "base-uri": [NONE],
        "form-action": [SELF],
        "frame-ancestors": [NONE],
    }
}
BEHIND_HTTPS_PROXY = environment.switch("LABPOOL_HTTPS")
if BEHIND_HTTPS_PROXY:
    SECURE_PROXY_SSL_HEADER = ("HTTP_X_FORWARDED_PROTO", "https")
    SECURE_SSL_REDIRECT = SESSION_COOKIE_SECURE = CSRF_COOKIE_SECURE = True
    SECURE_REDIRECT_EXEMPT = [r"^healthz$"]
    SECURE_HSTS_SECONDS = 365 * 24 * 3600
    SECURE_HSTS_INCLUDE_SUBDOMAINS = SECURE_HSTS_PRELOAD = True

REST_KNOX = api_settings.REST_KNOX
REST_FRAMEWORK = api_settings.REST_FRAMEWORK
SPECTACULAR_SETTINGS = api_settings.SPECTACULAR_SETTINGS

LOGGING = {
    "version": 1,
    "disable_existing_loggers": False,
    "formatters": {"discreet": {"()": "labpool.config.logs.DiscreetFormatter"}},
    "handlers": {"console": {"class": "logging.StreamHandler", "formatter": "discreet"}},
    "root": {"handlers": ["console"], "level": "WARNING"},
    "loggers": {
        "django": {"handlers": [], "level": "ERROR"},
        "gunicorn.error": {"handlers": ["console"], "propagate": False},
        "waitress.queue": {"level": "ERROR"},
    },
}
