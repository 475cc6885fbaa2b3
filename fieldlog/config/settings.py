"""Settings, all from the environment. docs/running.md lists the variables."""

import datetime as dt
import secrets
from pathlib import Path
from typing import Any

import environ
import platformdirs
from xstatic.pkg import leaflet

from fieldlog import __version__
from fieldlog.config import events, redis_address, sqlite_log
from fieldlog.config.garbage import collect_less_often
from fieldlog.config.tiles import tiles_from

collect_less_often()  # here, since every process loads the settings

env = environ.Env()
PACKAGE_DIR = Path(__file__).resolve().parent.parent

DATA_DIR = (
    Path(
        env.str("FIELDLOG_DATA_DIR", "") or platformdirs.user_data_dir("fieldlog", appauthor=False)
    )
    .expanduser()
    .resolve()
)

# `fieldlog setup` saves the key made here, if there is none yet.
SECRET_KEY_FILE = DATA_DIR / "secret-key"
SECRET_KEY = (
    env.str("FIELDLOG_SECRET_KEY", "")
    or (SECRET_KEY_FILE.read_text().strip() if SECRET_KEY_FILE.is_file() else "")
    or secrets.token_urlsafe(50)
)

DEBUG = False
ALLOWED_HOSTS = ["localhost", "127.0.0.1", "[::1]", *env.list("FIELDLOG_HOSTS", default=[])]

BEHIND_TLS_PROXY = env.bool("FIELDLOG_BEHIND_TLS_PROXY", False)
SECURE_PROXY_SSL_HEADER = ("HTTP_X_FORWARDED_PROTO", "https") if BEHIND_TLS_PROXY else None
# `serve` sets _FIELDLOG_TLS for its web process when it has a certificate.
SESSION_COOKIE_SECURE = CSRF_COOKIE_SECURE = BEHIND_TLS_PROXY or env.bool("_FIELDLOG_TLS", False)
SECURE_SSL_REDIRECT = BEHIND_TLS_PROXY
SECURE_REDIRECT_EXEMPT = [r"^healthz$"]  # for a probe on the same machine
SECURE_HSTS_SECONDS = env.int("FIELDLOG_HSTS_SECONDS", 365 * 24 * 3600) if BEHIND_TLS_PROXY else 0
SECURE_HSTS_INCLUDE_SUBDOMAINS = SECURE_HSTS_PRELOAD = True

INSTALLED_APPS = [
    "fieldlog.config",
    "fieldlog.core",
    "fieldlog.manual",
    "fieldlog.sampling",
    "fieldlog.harvest",
    "fieldlog.maps",
    "fieldlog.tagging",
    "fieldlog.stock",
    "fieldlog.lab",
    "fieldlog.hatchery",
    "fieldlog.hotline",
    "fieldlog.exchange",
    "fieldlog.telemetry",
    "fieldlog.gauges",
    "fieldlog.tablet",
    "analysis",
    "fieldlog.operations",
    "api",
    "django.contrib.auth",
    "django.contrib.contenttypes",
    "django.contrib.sessions",
    "django.contrib.messages",
    "django.contrib.staticfiles",
    "django.contrib.humanize",
    "django.forms",
    "axes",
    "django_filters",
    "django_htmx",
    "rest_framework",
    "drf_spectacular",
    "drf_spectacular_sidecar",
]

MIDDLEWARE = [
    "fieldlog.core.pages.middleware.content_policy",
    "django.middleware.security.SecurityMiddleware",
    "whitenoise.middleware.WhiteNoiseMiddleware",
    "django.contrib.sessions.middleware.SessionMiddleware",
    "django.middleware.common.CommonMiddleware",
    "fieldlog.core.pages.middleware.PageLimitsMiddleware",
    "django.middleware.csrf.CsrfViewMiddleware",
    "django.contrib.auth.middleware.AuthenticationMiddleware",
    "django.contrib.messages.middleware.MessageMiddleware",
    "django.middleware.clickjacking.XFrameOptionsMiddleware",
    "django_htmx.middleware.HtmxMiddleware",
    "fieldlog.core.pages.status.BusyDatabaseMiddleware",
    "axes.middleware.AxesMiddleware",
]

EVENT_STEPS = events.STEPS

ROOT_URLCONF = "fieldlog.config.urls"

# At the top of a checkout. The wheel has them inside the package.
_TOP = PACKAGE_DIR if (PACKAGE_DIR / "templates").is_dir() else PACKAGE_DIR.parent
TEMPLATES_DIR = _TOP / "templates"
MANUAL_DIR = _TOP / "docs"

TEMPLATES = [
    {
        "BACKEND": "django.template.backends.django.DjangoTemplates",
        "DIRS": [TEMPLATES_DIR],
        "APP_DIRS": True,
        "OPTIONS": {
            "context_processors": [
                "django.template.context_processors.request",
                "django.contrib.auth.context_processors.auth",
                "django.contrib.messages.context_processors.messages",
            ],
            "builtins": ["fieldlog.core.templatetags.display"],
        },
    }
]

FORM_RENDERER = "django.forms.renderers.TemplatesSetting"

# Served straight from the installed packages, so there is no collectstatic step.
STATIC_URL = "/static/"
STATICFILES_DIRS = [PACKAGE_DIR / "static", ("leaflet", leaflet.BASE_DIR)]
WHITENOISE_USE_FINDERS = True

DATABASE: dict[str, Any] = (
    env.db_url("DATABASE_URL")
    if env.str("DATABASE_URL", "")
    else {"ENGINE": "django.db.backends.sqlite3", "NAME": DATA_DIR / "fieldlog.sqlite3"}
)
if DATABASE["ENGINE"].endswith("sqlite3"):
    DATABASE["OPTIONS"] = {
        "transaction_mode": "IMMEDIATE",
        "timeout": 30,
        "factory": sqlite_log.Connection,
        "init_command": (
            f"{sqlite_log.PRAGMAS}"
            "PRAGMA synchronous=FULL;"  # An acknowledged record survives a power cut.
            "PRAGMA fullfsync=ON;"  # On macOS it takes this too. Others ignore it.
            "PRAGMA cache_size=-32768;"  # 32 MB at most: a large write touches every index.
        ),
    }
else:
    DATABASE["OPTIONS"] = {
        "application_name": "fieldlog",  # by which `restore` sees that a server is running
        # Give up on a machine that went silent, in about a minute.
        "connect_timeout": 10,
        "keepalives_idle": 30,
        "keepalives_interval": 10,
        "keepalives_count": 3,
        **DATABASE.get("OPTIONS", {}),
    }
DATABASES = {"default": {**DATABASE, "CONN_MAX_AGE": 60, "CONN_HEALTH_CHECKS": True}}
# For a request. Commands and workers wait 30 s on SQLite, and on PostgreSQL as long as it takes.
LOCK_WAIT_S = max(env.float("FIELDLOG_LOCK_WAIT_S", 15), 0.1)
DEFAULT_AUTO_FIELD = "django.db.models.BigAutoField"
BACKUP_DIR = DATA_DIR / "backups"  # for those that `setup` and `restore` take

REDIS_URL = redis_address.checked(env.str("REDIS_URL", ""))
QUEUE_DIR = DATA_DIR / "queue"
CELERY_BROKER_URL = REDIS_URL or "filesystem://localhost"
CELERY_BROKER_TRANSPORT = None if REDIS_URL else "fieldlog.config.file_broker:Transport"
CELERY_BROKER_TRANSPORT_OPTIONS: dict[str, Any] = (
    {
        "global_keyprefix": "fieldlog:",
        # Without these two, a worker would wait forever on a Redis whose machine went silent.
        "socket_timeout": 30,
        "socket_connect_timeout": 10,
        # An acknowledgement that a dead Redis misses keeps the worker's one place taken, and it
        # never fetches again. None is needed, since the sweep brings back what is lost.
        "ack_emulation": False,
    }
    if REDIS_URL
    else {
        "data_folder_in": str(QUEUE_DIR),
        "data_folder_out": str(QUEUE_DIR),
        "control_folder": str(QUEUE_DIR / "control"),
        "polling_interval": 0.1,
    }
)
CELERY_BROKER_CONNECTION_RETRY_ON_STARTUP = True
CELERY_BROKER_CONNECTION_MAX_RETRIES = None
CELERY_TASK_IGNORE_RESULT = True
CELERY_TASK_DEFAULT_QUEUE = "quick"
# With a limit, the file broker's worker would idle two seconds between tasks.
CELERY_WORKER_PREFETCH_MULTIPLIER = 1 if REDIS_URL else 0
CELERY_WORKER_ENABLE_REMOTE_CONTROL = False
CELERY_WORKER_HIJACK_ROOT_LOGGER = False
CELERY_WORKER_CANCEL_LONG_RUNNING_TASKS_ON_CONNECTION_LOSS = True  # Cancels none; stops a warning.

# Asked only for programs whose manager has turned the gauge fetch on.
USGS_URL = env.str(
    "FIELDLOG_USGS_URL", "https://api.waterdata.usgs.gov/ogcapi/v1/collections/daily/items"
)
USGS_API_KEY = env.str("FIELDLOG_USGS_API_KEY", "")

# Asked only by the browsers of programs whose manager has turned the base map on.
TILES = tiles_from(env)

# Status changes and password resets are mailed only where all three are set.
PUBLIC_URL = env.str("FIELDLOG_PUBLIC_URL", "").rstrip("/")
DEFAULT_FROM_EMAIL = env.str("FIELDLOG_MAIL_FROM", "")
MAIL_IS_CONFIGURED = bool(env.str("FIELDLOG_MAIL_URL", "") and DEFAULT_FROM_EMAIL and PUBLIC_URL)
if MAIL_IS_CONFIGURED:
    vars().update(env.email_url("FIELDLOG_MAIL_URL"))
EMAIL_TIMEOUT = 10

AUTHENTICATION_BACKENDS = [
    "axes.backends.AxesStandaloneBackend",
    "django.contrib.auth.backends.ModelBackend",
]
AUTH_PASSWORD_VALIDATORS = [
    {
        "NAME": "django.contrib.auth.password_validation.MinimumLengthValidator",
        "OPTIONS": {"min_length": 10},
    },
    {"NAME": "django.contrib.auth.password_validation.CommonPasswordValidator"},
]
AXES_FAILURE_LIMIT = "fieldlog.core.accounts.throttling.wrong_passwords_allowed"
AXES_CLIENT_IP_CALLABLE = "fieldlog.core.accounts.throttling.client_address"
AXES_COOLOFF_TIME = dt.timedelta(minutes=15)
AXES_RESET_COOL_OFF_ON_FAILURE_DURING_LOCKOUT = False
AXES_LOCKOUT_PARAMETERS = [["username", "ip_address"]]
AXES_RESET_ON_SUCCESS = True
AXES_LOCKOUT_TEMPLATE = "accounts/locked.html"
AXES_VERBOSE = False
# Beside a wrong password it stores the rest of the form, which can hold the new one.
AXES_SENSITIVE_PARAMETERS = [
    *("username", "ip_address"),
    *("old_password", "new_password1", "new_password2"),
]
LOGIN_URL = "login"
LOGIN_REDIRECT_URL = "home"
LOGOUT_REDIRECT_URL = "login"

DATA_UPLOAD_MAX_MEMORY_SIZE = 5 * 1024 * 1024

REST_FRAMEWORK = {
    "DEFAULT_AUTHENTICATION_CLASSES": [
        "api.authentication.TokenAuthentication",
        "rest_framework.authentication.SessionAuthentication",
    ],
    "DEFAULT_PERMISSION_CLASSES": ["rest_framework.permissions.IsAuthenticated"],
    "DEFAULT_PARSER_CLASSES": ["api.parsers.JSONObjectParser"],
    "DEFAULT_RENDERER_CLASSES": ["rest_framework.renderers.JSONRenderer"],
    "DEFAULT_PAGINATION_CLASS": "api.paging.Pages",
    "DEFAULT_SCHEMA_CLASS": "drf_spectacular.openapi.AutoSchema",
    "EXCEPTION_HANDLER": "api.errors.handle",
}
SPECTACULAR_SETTINGS = {
    "TITLE": "Fieldlog API",
    "DESCRIPTION": "Records, sync and analyses. Send `Authorization: Token …`, or log in.",
    "VERSION": __version__,
    "SERVE_INCLUDE_SCHEMA": False,
    "SWAGGER_UI_DIST": "SIDECAR",
    "SWAGGER_UI_SETTINGS": {"deepLinking": True, "docExpansion": "none", "validatorUrl": None},
    "COMPONENT_SPLIT_REQUEST": True,
    "POSTPROCESSING_HOOKS": [],
}

LANGUAGE_CODE = "en-us"
USE_I18N = False
TIME_ZONE = "UTC"
USE_TZ = True

LOGGING = {
    "version": 1,
    "disable_existing_loggers": False,
    "formatters": {"plain": {"format": "{asctime} {levelname} {name}: {message}", "style": "{"}},
    "handlers": {"stderr": {"class": "logging.StreamHandler", "formatter": "plain"}},
    "root": {"handlers": ["stderr"], "level": env.str("FIELDLOG_LOG_LEVEL", "WARNING")},
    "loggers": {"django": {"handlers": [], "level": "ERROR"}},
}
