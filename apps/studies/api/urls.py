from rest_framework.routers import SimpleRouter

from apps.studies.api import views

RECORDS = {
    "members": views.MemberViewSet,
    "rivers": views.RiverViewSet,
    "release-sites": views.ReleaseSiteViewSet,
    "release-groups": views.ReleaseGroupViewSet,
    "fish": views.FishViewSet,
    "tags": views.TagViewSet,
    "tag-life": views.TestTagViewSet,
    "lines": views.LineViewSet,
    "reaches": views.ReachViewSet,
    "reach-events": views.ReachEventViewSet,
    "conditions": views.ConditionViewSet,
    "stations": views.StationViewSet,
    "receivers": views.ReceiverViewSet,
    "deployments": views.DeploymentViewSet,
    "outages": views.OutageViewSet,
    "silent-lines": views.SilentLineViewSet,
}

router = SimpleRouter(use_regex_path=False)
router.register("studies", views.StudyViewSet)
for name, viewset in RECORDS.items():
    router.register(f"studies/<slug:slug>/{name}", viewset)

urlpatterns = router.urls
