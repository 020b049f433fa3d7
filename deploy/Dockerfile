# Build from the repository's root: docker build -f deploy/Dockerfile -t topickeep .
FROM node:24-bookworm-slim AS build
WORKDIR /source
COPY . .
RUN npm ci && npm pack --ignore-scripts --pack-destination /tmp
WORKDIR /app
# The image has Node 24 already, so the copy that the package brings is removed.
RUN npm install --prefix /app --ignore-scripts /tmp/topickeep-*.tgz \
  && rm -rf node_modules/node node_modules/.bin/node

FROM node:24-bookworm-slim
COPY --from=build /app/node_modules /app/node_modules
RUN install -d -o 1000 -g 1000 -m 700 /data && ln -s /app/node_modules/.bin/topickeep /usr/local/bin/topickeep
# The spool is the only thing that is written, so the root file system can be read-only.
WORKDIR /data
VOLUME /data
ENV NODE_DISABLE_COMPILE_CACHE=1
USER 1000:1000
EXPOSE 7070 8081
# The launcher replaces itself with Node, which so gets the signals as process 1.
ENTRYPOINT ["topickeep"]
CMD ["--help"]
