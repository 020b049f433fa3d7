# Build from the repository's root. The last stage is the whole command:
#   docker build -f deploy/Dockerfile -t topickeep .
# Each service also has a stage of its own, with no other service's code:
#   docker build -f deploy/Dockerfile --target planner -t topickeep-planner .
FROM node:24-bookworm-slim AS source
WORKDIR /source
COPY . .
RUN npm ci

FROM source AS command
RUN npm pack --ignore-scripts --pack-destination /tmp
WORKDIR /app
# The image has Node 24 already, so the copy that the package brings is removed.
RUN npm install --prefix /app --ignore-scripts /tmp/topickeep-*.tgz \
  && rm -rf node_modules/node node_modules/.bin/node \
  && mkdir /links && ln -s /app/node_modules/.bin/topickeep /links/topickeep

FROM command AS packages
RUN rm -rf node_modules/topickeep node_modules/.bin/topickeep

FROM node:24-bookworm-slim AS base
RUN install -d -o 1000 -g 1000 -m 700 /data
# The spool is the only thing that is written, so the root file system can be read-only.
WORKDIR /data
VOLUME /data
ENV NODE_DISABLE_COMPILE_CACHE=1
USER 1000:1000
EXPOSE 7070 8081

FROM base AS service
COPY --from=packages /app/node_modules /app/node_modules
# The launcher replaces itself with Node, which so gets the signals as process 1.
ENTRYPOINT ["/app/main.js"]

FROM service AS archiver
COPY --from=source /source/services/archiver/dist /app

FROM service AS planner
COPY --from=source /source/services/planner/dist /app

FROM service AS restorer
COPY --from=source /source/services/restorer/dist /app

FROM service AS group-offsets
COPY --from=source /source/services/group-offsets/dist /app

FROM service AS exporter
COPY --from=source /source/services/exporter/dist /app

FROM service AS importer
COPY --from=source /source/services/importer/dist /app

FROM service AS coordinator
COPY --from=source /source/services/coordinator/dist /app

FROM base AS topickeep
COPY --from=command /app/node_modules /app/node_modules
COPY --from=command /links/ /usr/local/bin/
ENTRYPOINT ["topickeep"]
CMD ["--help"]
