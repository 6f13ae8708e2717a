"""Puts the API together."""

import asyncio
from collections.abc import AsyncIterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import asynccontextmanager

from fastapi import Depends, FastAPI
from fastapi.middleware.cors import CORSMiddleware
from fastapi.staticfiles import StaticFiles
from fastapi_offline import FastAPIOffline

from driftwell.version import __version__
from service import problems
from service.access import SiteGuard, identify
from service.backend import Backend
from service.openapi import describe_bodies
from service.routes import analyses, circuits, health, jobs, page, results
from worker.settings import Settings

THREADS = 16


def create_app(settings: Settings) -> FastAPI:
    backend = Backend(settings)

    @asynccontextmanager
    async def lifespan(_: FastAPI) -> AsyncIterator[None]:
        asyncio.get_running_loop().set_default_executor(ThreadPoolExecutor(THREADS))
        listener = asyncio.create_task(backend.listen())
        yield
        listener.cancel()

    app: FastAPI = FastAPIOffline(
        title="Driftwell",
        summary="Simulates gene circuits whose promoters carry DNA methylation.",
        version=__version__,
        lifespan=lifespan,
        redoc_url=None,
        generate_unique_id_function=lambda route: route.name,
        swagger_ui_parameters={"validatorUrl": None, "tryItOutEnabled": True},
    )
    app.state.backend = backend
    for module in (analyses, jobs, results, circuits):
        app.include_router(
            module.router,
            prefix="/v1",
            dependencies=[Depends(identify), Depends(problems.refuse_unknown_query)],
            responses=problems.documented(401, 403, 422),
        )
    app.include_router(health.router)
    app.include_router(page.router)
    app.mount("/page", StaticFiles(directory=page.FOLDER))
    problems.install(app)
    describe_bodies(app)
    if settings.cors_origins:
        app.add_middleware(
            CORSMiddleware,
            allow_origins=settings.cors_origins,
            allow_methods=["*"],
            allow_headers=["*"],
            expose_headers=["Location", "Retry-After"],
        )
    app.add_middleware(SiteGuard, settings=settings)
    return app
