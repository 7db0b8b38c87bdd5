# Every target installs what it needs. Node 24 comes from the npm package `node`, whatever Node runs npm.
export PATH := $(CURDIR)/node_modules/.bin:$(PATH)
export AWS_EC2_METADATA_DISABLED := true
# Make looks commands up in its own PATH unless a shell runs them.
SHELL := /bin/bash
INSTALLED := node_modules/.installed

.PHONY: help build generate wasm record-surface lint format unit integration servers e2e test soak demo demo-cluster bench

help: ## List the targets
	@grep -E '^[a-z0-9-]+:.*## ' Makefile | sed -E 's/:.*## /\t/' | expand -t 15

$(INSTALLED): package.json package-lock.json
	@command -v npm >/dev/null || { echo "Install Node.js 20.20 or later, with npm."; exit 1; }
	npm ci --loglevel=error
	@touch $@

build: $(INSTALLED) ## Bundle the bins into dist/
	rm -rf dist && node build.js

generate: $(INSTALLED) ## Write the CRDs, references and plain manifest from the schemas
	node crds/generate.ts

wasm: $(INSTALLED) ## Compile loader/wasm after a change in its C files; needs clang and lld
	node loader/wasm/compile.ts

record-surface: $(INSTALLED) ## Record the public surface of each release, for the compatibility tests
	node test/integration/release/surface/record.ts

lint: $(INSTALLED) ## Biome on everything, and the type checker on the source
	biome ci --error-on-warnings .
	tsc

format: $(INSTALLED) ## Format, and apply Biome's safe fixes
	biome check --write .

unit: $(INSTALLED) ## Tests that need no server; T=name picks files
	vitest run --project unit $(T)

integration: $(INSTALLED) ## Tests against real Elasticsearch and S3, and emulators of Azure and GCS
	vitest run --project integration $(T)

servers: $(INSTALLED) ## Keep the integration servers up, for SERVERS=running make integration
	node test/testbed/servers.ts

e2e: $(INSTALLED) ## Tests on real Kubernetes
	node test/testbed/kubernetes/with-cluster.ts vitest run $(foreach name,$(or $(PROJECTS),e2e*),--project '$(name)') $(T)

# The exclusive end-to-end tests mostly wait, so they get a cluster of their own beside the integration tests. The pipe
# has both print plain lines. The testbed is built first, so that no test has to share the CPU with that.
test: lint unit ## All of the above
	node test/testbed/kubernetes/install.ts
	set -o pipefail; $(MAKE) -j2 integration e2e PROJECTS=e2e-exclusive 2>&1 | cat
	$(MAKE) e2e PROJECTS="e2e e2e-quiet"

soak: $(INSTALLED) ## The long tests: 500 model sequences, 50 kills, three nodes, a dead node; SEED=n varies them
	SOAK=1 SERVERS=$(or $(SERVERS),es8) SEQUENCES=$(or $(SEQUENCES),500) KILLS=50 vitest run --project integration $(or $(T),init model/random kills nodes incremental sizing iceberg/random iceberg/spark)
ifndef T
	WATCHDOG_SEEDS=3000 vitest run --project unit --testTimeout=0 never-hangs
	SOAK=1 vitest run --project unit --testTimeout=0 simulation iceberg/changes
	SOAK=1 $(MAKE) e2e T="shared/nodes shared/replay"
endif

demo: build ## Load a sample Delta table into a real Elasticsearch, repair its bad rows, and write a report
	@node test/demo/local.ts

demo-cluster: $(INSTALLED) ## The same load through kubectl apply
	@node test/demo/cluster.ts

bench: build ## Every benchmark; B=load picks one
	set -e; for name in $(or $(B),$(basename $(notdir $(wildcard test/bench/*.ts)))); do node test/bench/$$name.ts; done
