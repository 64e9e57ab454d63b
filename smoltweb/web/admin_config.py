from django.contrib.admin.apps import AdminConfig


class RecordsAdminConfig(AdminConfig):
    default_site = "apps.accounts.admin_site.RecordsSite"
