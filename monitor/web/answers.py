"""The API's answers."""

from starlette.responses import Response

from monitor.web.charts import to_json


def json_answer(value: object, status: int = 200) -> Response:
    return Response(to_json(value), status, media_type="application/json")
