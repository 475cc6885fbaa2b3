import os

from django.core.wsgi import get_wsgi_application
from django.urls import get_resolver
from django.utils.module_loading import import_string

from fieldlog.config.charsets import with_text_charsets_only
from fieldlog.core.pages.admission import Admission

os.environ.setdefault("DJANGO_SETTINGS_MODULE", "fieldlog.config.settings")

application = with_text_charsets_only(Admission(get_wsgi_application()))
get_resolver().url_patterns  # noqa: B018 (load the views now, not in the first request)
# Or the first write would load pandas while it holds the lock that other writers wait for.
import_string("analysis.methods.shared.registry.methods")()
