# Installing and packaging. Included by the top Makefile. For deb and rpm,
# GOARCH=arm64 cross-builds, and VERSION and MAINTAINER set those fields.
PREFIX ?= /usr/local
DIST ?= dist
# Whoever builds a package maintains it, as in Debian's own tools.
MAINTAINER ?= $(or $(DEBFULLNAME),$(shell git config user.name),The ac-iosched project)$(if $(email), <$(email)>)
email = $(or $(DEBEMAIL),$(shell git config user.email))
NFPM_VERSION := v2.45.2
NFPM ?= $(CACHE)/tools/nfpm-$(NFPM_VERSION)/nfpm

# The recipes read these from the environment, so a path may hold any character.
export DESTDIR PREFIX DIST MAINTAINER
root = "$$DESTDIR$$PREFIX"
share = $(root)/share
completions = bash:bash-completion/completions/actool zsh:zsh/site-functions/_actool fish:fish/vendor_completions.d/actool.fish
# BINARY is what is installed. bin/actool, which must run here, writes the manual.
BINARY = bin/actool

.PHONY: install uninstall deb rpm test-install

# Not remade while it is current, so "make && sudo make install" needs no Go as root.
bin/actool: go.mod go.sum $(shell find cmd gen internal kmod tracing -type f)
	$(GO_BUILD) -o $@ ./cmd/actool
	@touch $@

install: bin/actool
	install -D -m 755 $(BINARY) $(root)/bin/actool
	umask 022 && bin/actool man $(share)/man/man8
	umask 022 && for pair in $(completions); do \
		file=$(share)/$${pair#*:} && mkdir -p "$${file%/*}" && bin/actool completion $${pair%:*} >"$$file" || exit; \
	done
	for file in LICENSE $(wildcard README.md) $$(find docs -type f); do \
		install -D -m 644 $$file $(share)/doc/actool/$$file || exit; \
	done

uninstall:
	rm -f $(root)/bin/actool $(share)/man/man8/actool.8 $(share)/man/man8/actool-*.8
	for pair in $(completions); do rm -f $(share)/$${pair#*:}; done
	rm -rf $(share)/doc/actool

# "make deb GOARCH=arm64" cross-builds.
deb rpm: $(NFPM)
	GOARCH= $(GO_BUILD) -o bin/actool ./cmd/actool
	@touch bin/actool
	set -e; stage=$$(mktemp -d); trap 'rm -rf "$$stage"' EXIT; \
	mkdir -p "$$DIST"; dist=$$(realpath "$$DIST"); arch=$$(go env GOARCH); \
	$(GO_BUILD) -o "$$stage/actool" ./cmd/actool; \
	$(MAKE) -s install DESTDIR="$$stage" PREFIX=/usr BINARY="$$stage/actool"; \
	gzip -9n "$$stage"/usr/share/man/man8/*; \
	cp scripts/package/nfpm.yaml scripts/package/*.sh "$$stage"; \
	version=$$(bin/actool version | cut -d ' ' -f 2); \
	cd "$$stage"; VERSION=$$version GOARCH=$$arch $(NFPM) package --packager $@ --target "$$dist"

$(NFPM):
	GOARCH= GOBIN=$(@D) go install github.com/goreleaser/nfpm/v2/cmd/nfpm@$(NFPM_VERSION)

# Needs root, for the Debian system's files. It changes nothing outside the cache.
# To repeat one step: INSTALL_FLAGS='-keep DIR', and then also '-run Debian13/STEP$$'.
test-install: kernels $(NFPM)
	scripts/debian-root.sh
	go test -count=1 -timeout 1h -tags install -v ./kmod/install $(INSTALL_FLAGS)
