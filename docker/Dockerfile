# The node image, for those who have a registry. Without one, the lab builds an equivalent from this machine's files.
#
#   docker build -f docker/Dockerfile -t manetlab-node .
#   manetlab run --runtime docker --image manetlab-node FILE
#
# Build from a checkout in which "npm ci && npm run build" has run. The base needs node, env and sleep on its PATH.
ARG BASE=node:26-trixie-slim
FROM ${BASE}

COPY dist/bin /opt/manetlab/dist/bin
COPY node_modules/koffi /opt/manetlab/node_modules/koffi
COPY node_modules/@koromix /opt/manetlab/node_modules/@koromix
COPY dist/bin/manetctl.cjs /usr/local/bin/manetctl

ENTRYPOINT ["node", "/opt/manetlab/dist/bin/manetd.cjs"]
CMD ["eth0"]
