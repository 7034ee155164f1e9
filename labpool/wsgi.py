import os

from django.core.wsgi import get_wsgi_application
from django.urls import reverse

from labpool.config import bodies, runtime

os.environ.setdefault("DJANGO_SETTINGS_MODULE", "labpool.settings")
application = bodies.with_whole_bodies(get_wsgi_application())
reverse("home")  # loads every view now, instead of during the first request
runtime.tune()
