GOLANGCI_LINT_VERSION := v2.15.0
CACHE := $(or $(ACTOOL_CACHE),$(or $(XDG_CACHE_HOME),$(HOME)/.cache)/actool)
GOLANGCI_LINT ?= $(CACHE)/tools/golangci-lint-$(GOLANGCI_LINT_VERSION)/golangci-lint
ACTIONLINT_VERSION := v1.7.12
ACTIONLINT ?= $(CACHE)/tools/actionlint-$(ACTIONLINT_VERSION)/actionlint
GO_BUILD = CGO_ENABLED=0 go build $(if $(VERSION),-ldflags '-X main.version=$(VERSION)')

.PHONY: build deps kernels test stress lint demo generate clean

build:
	$(GO_BUILD) -o bin/actool ./cmd/actool
	@touch bin/actool

deps:
	scripts/install-deps.sh

kernels: deps
	scripts/fetch-kernels.sh

# Go cannot see that a guest test depends on all of actool: hence -count=1.
# Guests often wait for their slow disks: hence one more package than CPUs.
test: kernels
	go test -count=1 -p $$(($$(nproc) + 1)) -timeout 40m ./...

# For example: make stress KERNEL=6.1 SCENARIOS=switch,zoned POLICIES=paper EFFORT=100
KERNEL ?= debug,6.12,6.1,newest
POLICIES ?= paper,adaptive
EFFORT ?= 3
stress: kernels
	$(if $(findstring debug,$(KERNEL)),scripts/debug-kernel.sh)
	go test -tags stress -count=1 -timeout 0 -v -run TestFull ./kmod/stress \
		-kernel='$(KERNEL)' -scenarios='$(SCENARIOS)' -policies='$(POLICIES)' -effort='$(EFFORT)' $(STRESS_FLAGS)

# What "make test" leaves out: 5.10 and its fio are run, the rest are built for, and a guest builds for itself.
.PHONY: test-kernels
OLD_FIO = PATH="$(CACHE)/kernels/5.10/fio/usr/bin:$$PATH"
test-kernels:
	scripts/install-deps.sh --kernels
	scripts/fetch-kernels.sh 6.12 5.10 rt cloud arm64 clang
	go test -count=1 -timeout 1h -tags kernels -run TestKernels ./kmod/build
	go test -count=1 -timeout 1h -tags kernels -run TestBuildAndLoad ./kmod/elevatortest
	$(OLD_FIO) fio --version | grep -x fio-3.25
	$(OLD_FIO) go test -count=1 -timeout 1h -run TestOnDisk ./kmod/bench
	$(OLD_FIO) ACTOOL_TEST_KERNELS=5.10 go test -count=1 -timeout 1h -run 'TestRealKernels|TestRecorder' ./gen/abi ./tracing/record
	$(OLD_FIO) go test -count=1 -timeout 2h -tags stress -v -run TestFull/5.10/racing ./kmod/stress \
		-kernel=5.10 -policies='$(POLICIES)' -scenarios=-resize,-capacity-zero

SLOW_SUITE_TAGS := install,kernels,picture,stress
lint: build deps $(GOLANGCI_LINT) $(ACTIONLINT)
	go vet -tags $(SLOW_SUITE_TAGS) ./...
	$(GOLANGCI_LINT) run --build-tags $(SLOW_SUITE_TAGS)
	shellcheck .ci/run $$(find cmd gen internal kmod scripts tracing -name '*.sh')
	$(ACTIONLINT)
	scripts/sparse.sh
	scripts/check-generated.sh
	$(MAKE) check-api

APIDIFF_VERSION := v0.0.0-20261121134650-e1094eeca1b5
APIDIFF ?= $(CACHE)/tools/apidiff-$(APIDIFF_VERSION)/apidiff
.PHONY: check-api
check-api: $(APIDIFF)
	scripts/check-api.sh $(APIDIFF)

$(APIDIFF):
	GOBIN=$(@D) go install golang.org/x/exp/cmd/apidiff@$(APIDIFF_VERSION)

demo:
	@scripts/demo.sh

.PHONY: bench bench-docs
# For example: make bench WORKLOADS=everyday SCHEDULERS=ac-default
WORKLOADS ?= all
bench: build kernels
	bin/actool bench --kernel 6.12 --save docs/benchmarks.json \
		--workload '$(WORKLOADS)' $(if $(SCHEDULERS),--scheduler '$(SCHEDULERS)') $(BENCH_FLAGS)
	$(MAKE) bench-docs

bench-docs:
	go run ./kmod/bench/manual docs/benchmarks.json docs/benchmarks.md

# For example: make bench-programs SCHEDULERS=ac PROGRAMS_FLAGS='--program pgbench'
.PHONY: bench-programs
bench-programs: kernels
	scripts/fetch-programs.sh
	go run ./internal/programs --page docs/programs $(if $(SCHEDULERS),--scheduler '$(SCHEDULERS)') $(PROGRAMS_FLAGS)

# For example: make policy-figures TABLES=ablation
.PHONY: policy-figures
TABLES ?= draws floors ablation sample
policy-figures: kernels
	go run ./internal/figures $(TABLES)

.PHONY: picture
picture: kernels
	go test -count=1 -tags picture -run TestPicture ./tracing/report

generate:
	go generate ./...

clean:
	rm -rf bin dist

$(GOLANGCI_LINT):
	GOBIN=$(@D) go install github.com/golangci/golangci-lint/v2/cmd/golangci-lint@$(GOLANGCI_LINT_VERSION)

$(ACTIONLINT):
	GOBIN=$(@D) go install github.com/rhysd/actionlint/cmd/actionlint@$(ACTIONLINT_VERSION)

include scripts/package/package.mk
