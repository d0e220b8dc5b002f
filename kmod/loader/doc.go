// Package loader inserts and removes kernel modules, and puts disks on the ac
// scheduler and back. It needs no other program.
//
// "actool load" takes the first module of these: --module, the last build, the
// installed one, and the one already loaded. For the last build it looks in root's
// cache and in that of the user behind sudo, doas or pkexec, and takes the later.
//
// If another build is loaded, it is replaced. Its disks spend a moment on their earlier
// scheduler, those not named keep their settings, and counters restart. On a disk that
// already runs ac, only a spec changes anything.
//
// "actool unload" restores the scheduler, its tunables and nr_requests from a record in
// /run/actool, and works when /run is full. A disk with no record gets the kernel's
// default: mq-deadline if it has one hardware queue, and otherwise none.
package loader
