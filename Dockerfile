FROM python:3.11-slim AS build
WORKDIR /source
COPY requirements.txt requirements-cjk.txt ./
RUN python -m venv /opt/labpool && /opt/labpool/bin/pip install --no-cache-dir -r requirements.txt -r requirements-cjk.txt
COPY . .
RUN /opt/labpool/bin/pip install --no-cache-dir --no-deps .

FROM python:3.11-slim
RUN useradd --uid 10001 --create-home labpool && install -d -o labpool -g labpool -m 700 /data /results
COPY --from=build /opt/labpool /opt/labpool
ENV PATH=/opt/labpool/bin:$PATH LABPOOL_DATA_DIR=/data PYTHONUNBUFFERED=1
USER 10001
WORKDIR /home/labpool
VOLUME /data
EXPOSE 8000
CMD ["labpool", "serve", "--host", "0.0.0.0"]
