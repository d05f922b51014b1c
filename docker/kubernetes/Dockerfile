# The agent's image, for those who have a registry. "manetlab image" builds an equivalent from this machine's files.
#
#   docker build -f docker/kubernetes/Dockerfile -t NAME . && docker push NAME
#   manetlab run --runtime kubernetes --image NAME FILE
#
# Build from a checkout in which "npm ci && npm run build" has run: an agent must be of the same build as its
# controller. PACKAGES are further Debian packages, for daemons and for the programs of "run" steps.
ARG BASE=node:26-trixie-slim
FROM ${BASE}

ARG PACKAGES=babeld
RUN apt-get update \
  && apt-get install -y --no-install-recommends iproute2 iputils-ping netbase nftables procps util-linux ${PACKAGES} \
  && rm -rf /var/lib/apt/lists/*

COPY node_modules/koffi /opt/manetlab/node_modules/koffi
COPY node_modules/@koromix /opt/manetlab/node_modules/@koromix
COPY node_modules/liquidjs /opt/manetlab/node_modules/liquidjs
COPY package.json /opt/manetlab/
COPY topologies /opt/manetlab/topologies
COPY dist/bin /opt/manetlab/dist/bin
COPY dist/lab /opt/manetlab/dist/lab
COPY dist/page /opt/manetlab/dist/page
RUN ln -s /opt/manetlab/dist/bin/manetd.cjs /usr/local/bin/manetd \
  && ln -s /opt/manetlab/dist/bin/manetctl.cjs /usr/local/bin/manetctl \
  && ln -s /opt/manetlab/dist/lab/manetlab.js /usr/local/bin/manetlab

CMD ["manetlab", "--help"]
