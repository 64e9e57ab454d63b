import pytest
from django.core.wsgi import get_wsgi_application


@pytest.mark.parametrize("address", ["/manual/", "/manual/guide/pictures/survival.png"])
@pytest.mark.django_db(transaction=True)
def test_a_head_request_gets_the_length_and_no_body(rf, address):
    """By WSGI, since the test client drops the body itself."""
    headers = {}

    def body(request):
        reply = get_wsgi_application()(request.environ, lambda _, given: headers.update(given))
        content = b"".join(reply)
        reply.close()
        return content

    whole = body(rf.get(address))

    assert body(rf.head(address)) == b""
    assert int(headers["Content-Length"]) == len(whole) > 0
