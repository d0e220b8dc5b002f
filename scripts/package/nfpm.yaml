# "make deb" and "make rpm" run nfpm on this, in a tree that "make install" has staged.
name: actool
version: ${VERSION}
arch: ${GOARCH}
platform: linux
section: admin
priority: optional
maintainer: ${MAINTAINER}
license: GPL-2.0-only
description: |
  build, load, verify and tune the ac I/O scheduler
  ac is a Linux blk-mq I/O scheduler for the parallelism inside SSDs. actool
  builds its module from the kernel's headers and BTF, keeps it on chosen disks
  with DKMS and udev, and traces, verifies and benchmarks it.
recommends: [dkms, gcc, make]
suggests: [fio, mokutil]

# File by file, so that the package owns none of the system's directories.
contents:
  - {src: usr/bin/actool, dst: /usr/bin/actool}
  - {src: usr/share/man/man8/*, dst: /usr/share/man/man8/}
  - {src: usr/share/doc/actool, dst: /usr/share/doc/actool, type: tree}
  - {src: usr/share/doc/actool/LICENSE, dst: /usr/share/doc/actool/copyright, packager: deb}
  - {src: usr/share/bash-completion/completions/actool, dst: /usr/share/bash-completion/completions/actool}
  - {src: usr/share/fish/vendor_completions.d/actool.fish, dst: /usr/share/fish/vendor_completions.d/actool.fish}
  - {src: usr/share/zsh/site-functions/_actool, dst: /usr/share/zsh/vendor-completions/_actool, packager: deb}
  - {src: usr/share/zsh/site-functions/_actool, dst: /usr/share/zsh/site-functions/_actool, packager: rpm}

scripts:
  postinstall: postinstall.sh
  preremove: preremove.sh

overrides:
  deb:
    # No headers: only "actool doctor" can tell which package fits the kernel.
    recommends: [dkms, udev, gcc, make]
    suggests: [busybox-static, fio, mokutil, qemu-system-x86]
  rpm:
    recommends: [dkms, systemd-udev, gcc, make]
