"""The plan as JSON for the page, as CSV, and as a calendar feed."""

from starlette.requests import Request
from starlette.responses import Response
from starlette.routing import Route

from monitor.analysis.planning.exports import PLAN_COLUMNS, plan_calendar, plan_document, plan_rows
from monitor.analysis.planning.planner import Planner
from monitor.config.plant import Plant
from monitor.sinks.files import csv_bytes
from monitor.store import Reader
from monitor.web.answers import json_answer

_BUDGET_S = 1.0
"""What one request may take from the monitor to bring plans up to date."""


def plan_routes(plant: Plant, store: Reader) -> list[Route]:
    planner = Planner(plant, store, _BUDGET_S)

    def as_json(_: Request) -> Response:
        return json_answer([plan_document(plan) for plan in planner.plans()])

    def as_csv(_: Request) -> Response:
        headers = {"Content-Disposition": 'attachment; filename="plan.csv"'}
        table = csv_bytes(plan_rows(planner.plans()), PLAN_COLUMNS)
        return Response(table, headers=headers, media_type="text/csv")

    def as_calendar(_: Request) -> Response:
        return Response(plan_calendar(planner.plans(), plant.web), media_type="text/calendar")

    return [
        Route("/api/plan", as_json),
        Route("/api/plan.csv", as_csv),
        Route("/api/plan.ics", as_calendar),
    ]
