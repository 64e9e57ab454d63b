import os

from django.core.wsgi import get_wsgi_application

from smoltweb.compiler_caches import place_compiler_caches
from smoltweb.home import prepare_home

os.environ.setdefault("DJANGO_SETTINGS_MODULE", "smoltweb.settings")
place_compiler_caches(prepare_home())

application = get_wsgi_application()
