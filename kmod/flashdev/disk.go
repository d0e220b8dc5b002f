package flashdev

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"regexp"
	"strings"

	"ac-iosched/gen/ssd"
)

const parameters = "/sys/module/ac_flash/parameters/"

var validName = regexp.MustCompile(`^[A-Za-z0-9]{1,15}$`)

// Disk is an emulated SSD. Any number can exist at once.
type Disk struct {
	// Name is the block device's, such as "flash0".
	Name    string
	Profile ssd.Profile
	// Seed starts the timing noise.
	Seed uint64
	// Store keeps what is written. Only pages that are not all zeros take
	// memory; a write fails once that is nearly used up.
	Store bool
}

// Node returns the device file.
func (d Disk) Node() string { return "/dev/" + d.Name }

// Add creates the disk, in its profile's initial state.
func (d Disk) Add() error {
	config, err := d.config()
	if err != nil {
		return err
	}
	return d.write("add", config)
}

// Remove waits for the disk's requests and removes it.
func (d Disk) Remove() error { return d.write("remove", d.Name) }

// AddCommand returns a shell command that does what Add does, replacing any
// disk of that name.
func (d Disk) AddCommand() (string, error) {
	config, err := d.config()
	if err != nil {
		return "", err
	}
	return fmt.Sprintf("{ [ ! -e /sys/block/%[1]s ] || echo %[1]s >%[2]sremove; } && echo %[3]s >%[2]sadd",
		d.Name, parameters, config), nil
}

// Counters returns what the disk has done since it was created.
func (d Disk) Counters() (ssd.Counters, error) {
	var c ssd.Counters
	text, err := os.ReadFile("/sys/block/" + d.Name + "/flash_counters")
	if err != nil {
		return c, err
	}
	_, err = fmt.Sscanf(string(text), "reads %d\nwrites %d\npage_reads %d\npage_programs %d\n"+
		"read_conflicts %d\nprogram_conflicts %d\npage_copies %d\nerases %d\nflushes %d\ndiscards %d\nsuspensions %d\n",
		&c.Reads, &c.Writes, &c.PageReads, &c.PagePrograms,
		&c.ReadConflicts, &c.ProgramConflicts, &c.PageCopies, &c.Erases, &c.Flushes, &c.Discards, &c.Suspensions)
	if err != nil {
		return c, fmt.Errorf("counters of %s: %w", d.Name, err)
	}
	return c, nil
}

func (d Disk) write(parameter, value string) error {
	err := os.WriteFile(parameters+parameter, []byte(value), 0)
	switch {
	case err == nil:
		return nil
	case errors.Is(err, fs.ErrNotExist):
		return fmt.Errorf("%s %s: ac-flash.ko is not loaded", parameter, d.Name)
	}
	return fmt.Errorf("%s %s: %w", parameter, d.Name, err)
}

// The enums of flash.h.
var (
	mappings = map[ssd.Mapping]int{ssd.Linear: 0, ssd.Striped: 1, ssd.WriteOrder: 2}
	fills    = map[ssd.Fill]int{ssd.Empty: 0, ssd.Sequential: 1, ssd.Random: 2}
	booleans = map[bool]int{false: 0, true: 1}
)

// config returns the line that config.c parses. Past the name it has only numbers.
func (d Disk) config() (string, error) {
	if !validName.MatchString(d.Name) {
		return "", fmt.Errorf("bad disk name %q: use 1 to 15 letters and digits", d.Name)
	}
	p, t := d.Profile, d.Profile.Timing()
	if err := p.Validate(); err != nil {
		return "", fmt.Errorf("profile %s: %w", p.Name, err)
	}
	const sectorsPerKiB, sectorsPerMiB = 2, 2048
	words := []string{d.Name}
	set := func(key string, number any) { words = append(words, fmt.Sprintf("%s=%d", key, number)) }
	set("sectors", p.Sectors())
	set("queue_depth", p.QueueDepth)
	set("hardware_queues", p.HardwareQueues)
	set("store", booleans[d.Store])
	set("channels", p.Channels)
	set("dies", p.Dies())
	set("page_sectors", p.PageKiB*sectorsPerKiB)
	set("stripe_sectors", p.StripeKiB*sectorsPerKiB)
	set("mapping", mappings[p.Mapping])
	set("fill", fills[p.Fill])
	set("read_ns", t.Read)
	set("program_ns", t.Program)
	set("erase_ns", t.Erase)
	set("channel_ns_per_mib", t.ChannelPerMiB)
	set("link_ns_per_mib", t.LinkPerMiB)
	set("read_command_ns", t.ReadCommand)
	set("write_command_ns", t.WriteCommand)
	set("latency_ns", t.Latency)
	set("buffer_sectors", p.WriteBufferKiB*sectorsPerKiB)
	set("reads_first", booleans[p.ReadsFirst])
	set("copy_percent", p.CopyPercent())
	set("block_pages", p.BlockPages)
	set("write_link_ns_per_mib", t.WriteLinkPerMiB)
	set("slots", p.ControllerSlots)
	set("cap_ns_per_request", t.CapPerRequest)
	set("cap_ns_per_mib", t.CapPerMiB)
	set("cap_burst_ns", t.CapBurst)
	set("discard_command_ns", t.DiscardCommand)
	set("discard_ns_per_mib", t.DiscardPerMiB)
	set("volatile_cache", booleans[p.VolatileCache])
	set("program_suspend_ns", t.ProgramSuspend)
	set("erase_suspend_ns", t.EraseSuspend)
	set("slc_sectors", int64(p.SLCCacheMiB)*sectorsPerMiB)
	set("slc_program_ns", t.SLCProgram)
	set("slc_idle_ns", t.SLCIdle)
	set("slc_ns_per_mib", t.SLCRecoveryPerMiB)
	set("random_copy_sectors", p.RandomWriteCopyKiB*sectorsPerKiB)
	set("burst_sectors", int64(p.CollectBurstMiB)*sectorsPerMiB)
	set("burst_pages", p.CollectBurstPages)
	set("noise_percent", p.NoisePercent)
	set("seed", d.Seed)
	return strings.Join(words, " "), nil
}
