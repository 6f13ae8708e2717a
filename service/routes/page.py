"""The web page. Nothing under /page is part of the API."""

from pathlib import Path

from fastapi import APIRouter
from fastapi.responses import FileResponse, JSONResponse, Response

from driftwell.paper.requests import STUDIES

FOLDER = Path(__file__).parents[1] / "page"
POLICY = "default-src 'self'; img-src 'self' blob: data:; frame-ancestors 'none'"

router = APIRouter(include_in_schema=False)


@router.get("/")
async def index() -> Response:
    return FileResponse(FOLDER / "index.html", headers={"Content-Security-Policy": POLICY})


@router.get("/page/figures.json")
async def figures() -> Response:
    return JSONResponse([{"panel": panel, **study._asdict()} for panel, study in STUDIES.items()])
