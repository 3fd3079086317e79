# From the top of the repository: docker build -f deploy/Dockerfile -t slotwise:0.1.0 .
ARG PYTHON=python:3.11-slim-bookworm

FROM ${PYTHON} AS build
COPY . /src
RUN python -m venv /opt/slotwise/venv \
 && /opt/slotwise/venv/bin/pip install --no-cache-dir -c /src/constraints.txt /src
# Numba uses a compiled kernel only on the processor model that it was compiled for, unless that
# model is "generic".
RUN NUMBA_CPU_NAME=generic NUMBA_CACHE_DIR=/opt/slotwise/kernels \
    /opt/slotwise/venv/bin/python -c "from agent.planning.warming import warm_up; warm_up()" \
 && chmod -R a+rX /opt/slotwise

FROM ${PYTHON}
RUN useradd --uid 10001 --user-group --home-dir /tmp --no-create-home slotwise \
 && install -d -o slotwise -g slotwise /var/lib/slotwise
COPY --from=build /opt/slotwise /opt/slotwise
COPY deploy/entrypoint.sh /opt/slotwise/entrypoint.sh
ENV PATH=/opt/slotwise/venv/bin:$PATH \
    NUMBA_CPU_NAME=generic \
    NUMBA_CACHE_DIR=/tmp/kernels \
    SLOTWISE_HOST=0.0.0.0
# The journal's default folder is under this one.
WORKDIR /var/lib/slotwise
USER 10001:10001
EXPOSE 8080
ENTRYPOINT ["/bin/sh", "/opt/slotwise/entrypoint.sh"]
CMD ["run"]
