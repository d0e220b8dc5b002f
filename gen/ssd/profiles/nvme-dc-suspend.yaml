description: Data-centre NVMe drive that suspends programs for reads, fitted to that of an AWS i3en.3xlarge
base: nvme-dc-tlc
# Reported for drives that can suspend.
erase_suspend: 700us
# Fitted: docs/drive-fit.md.
page_read: 100us
program_suspend: 260us
controller_latency: 33us
read_command: 3860ns
write_link_mb_per_s: 1020
