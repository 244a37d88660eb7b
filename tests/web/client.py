"""Plain HTTP requests for tests."""

import urllib.error
import urllib.request


def get(url, method="GET", data=None, **headers):
    """The status, text and headers of an answer."""
    opener = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    try:
        answer = opener.open(urllib.request.Request(url, data, headers, method=method))
    except urllib.error.HTTPError as error:
        answer = error
    with answer:
        return answer.status, answer.read().decode(), answer.headers
