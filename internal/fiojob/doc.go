// Package fiojob turns a user's fio job file into jobs that run on one given
// disk. Whatever it changes gets a note, and whatever it refuses a reason, each
// with its line.
//
// The jobs between two stonewalls make one row of the results, and trims are shown as
// writes in a row that has no writes. The installed fio judges the options, through
// "fio --parse-only".
//
// # What is changed
//
//   - ${NAME}, $pagesize, $ncpus and $mb_memory are filled in from the machine that
//     runs actool, so use "sudo -E". A variable that is not set is an error.
//   - An included file is looked for in the working folder, and then beside the file
//     that includes it.
//   - filename, directory, nrfiles, ioscheduler and the like are ignored, and many
//     files of one filesize become one extent. Options for fio's output are ignored
//     too, and so is new_group unless a job uses exitall or steadystate.
//   - A size beyond the disk is cut to fit.
//   - A job with no runtime stops after 30 s in a guest, or an hour on a real disk, or
//     ten times that if one job verifies what another wrote. Except in that case,
//     --runtime or the 1 s of --quick replaces every job's length. fio is killed ten
//     minutes after twice the jobs' length.
//   - fio 3.33 can hang with io_submit_mode=offload, so such a job submits its own I/O.
//   - libaio takes the place of windowsaio and solarisaio.
//
// # On an emulated drive
//
// A fast drive is slowed, unless rates hold all jobs to 20,000 requests and 200 MiB a
// second. Rates, think times and latency targets are scaled with it, but runtime,
// ramp_time and startdelay are the guest's time. Under verify the drive keeps its data
// in the guest's memory: the jobs may write to 512 MiB, and one with no size gets 256
// MiB. Their buffers may take 512 MiB. Options for CPUs, NUMA, huge pages and polling
// are ignored.
//
// # What is refused
//
//   - Engines other than libaio, io_uring, posixaio, mmap, splice and the sync family,
//     whose I/O does not go through the disk's scheduler.
//   - exec_prerun, exec_postrun, profile and read_iolog, which could reach beyond the
//     disk. "actool sim" replays an iolog.
//   - cgroup, uid and gid, since the jobs run as threads of one process.
//   - A fraction, as in size=1.5g, which fio would drop without a word.
//   - An offset past the end of the disk, trims where there are no discards, and verify
//     where jobs overwrite each other.
//   - Over 10,000 lines, 4,096 bytes in a line, 1,000 jobs or 8 levels of include.
//
// Of the 86 examples that come with fio 3.33, 32 are accepted and run to the end on
// sata-dramless with --runtime 300ms. Of the others, 49 use another engine, 2 need
// variables, 2 lie beyond the drive, and 1 verifies what other jobs overwrite.
package fiojob
