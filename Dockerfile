FROM python:3.11-slim

COPY pyproject.toml constraints.txt README.md /src/
COPY driftwell /src/driftwell
COPY worker /src/worker
COPY service /src/service
RUN pip install --no-cache-dir --constraint /src/constraints.txt /src \
    && useradd --create-home --uid 1000 driftwell

# The kernel compiles on first start, for the CPU that it finds, into this user's home.
USER driftwell
WORKDIR /home/driftwell
EXPOSE 8000
CMD ["driftwell", "serve", "--host", "0.0.0.0"]
