package ssd

type dieState uint8

const (
	idle dieState = iota
	sensing
	sending
	programming
	copying
	erasing
	suspending
)

// operation is a page read or a page program.
type operation struct {
	request *request // nil for a program from the write buffer
	sectors uint64
	order   uint64
	cached  bool // a program into the SLC cache
	copies  int  // what collection copies after a program, in hundredths of a page
}

// die does one thing at a time, and shares its channel with its neighbours.
type die struct {
	state           dieState
	stepEnd         int64
	read, program   operation // in progress
	suspended       dieState  // the work set aside for reads, or idle
	remaining       int64     // of that work
	reads, programs fifo[operation]
	channelFree     *int64
	open            uint64 // buffered sectors that do not fill a page yet
	copyDebt        int    // in hundredths of a page
	blockUsed       int    // pages programmed since the last erase
}

func (d *Device) enqueue(die *die, queue *fifo[operation], op operation) {
	d.operations++
	op.order = d.operations
	queue.push(op)
	if op.request != nil {
		op.request.pending++
	}
	if die.state == idle {
		d.startDie(die)
	}
}

func (d *Device) readPage(die *die, r *request, sectors uint64) {
	d.counters.PageReads++
	if die.state != idle {
		d.counters.ReadConflicts++
		d.suspend(die)
	}
	d.enqueue(die, &die.reads, operation{request: r, sectors: sectors})
}

func (d *Device) programPage(die *die, r *request, sectors uint64) {
	d.counters.PagePrograms++
	if die.state != idle {
		d.counters.ProgramConflicts++
	}
	if d.programs == 0 {
		d.slc.rest(d.now)
	}
	d.programs++
	cached := d.slc.take()
	d.enqueue(die, &die.programs, operation{request: r, sectors: sectors, cached: cached, copies: d.collector.charge(cached)})
	if d.nextDie++; d.nextDie == len(d.dies) {
		d.nextDie = 0
	}
}

// suspend sets a die's work aside, if the drive can and it would not end sooner.
func (d *Device) suspend(die *die) {
	var delay int64
	switch die.state {
	case erasing:
		delay = d.timing.EraseSuspend
	case programming, copying:
		delay = d.timing.ProgramSuspend
	}
	if delay == 0 {
		return
	}
	if at := d.now + d.withNoise(delay); at < die.stepEnd {
		die.state, die.suspended, die.remaining = suspending, die.state, die.stepEnd-at
		d.counters.Suspensions++
		d.agenda.remove(die)
		d.agenda.add(at, die)
	}
}

// startDie gives an idle die its next work. Collection is paid for right
// after the program that was charged with it.
func (d *Device) startDie(die *die) {
	erase := d.blockPages > 0 && die.blockUsed >= d.blockPages
	move := die.copyDebt >= wholePage
	read := !die.reads.empty()
	if read && !d.readsFirst {
		read = !erase && !move && (die.programs.empty() || die.reads.first().order < die.programs.first().order)
	}

	var duration int64
	start := d.now
	switch {
	case read:
		die.state, die.read, duration = sensing, die.reads.pop(), d.timing.Read
	case die.suspended != idle:
		die.state, die.suspended = die.suspended, idle
		d.agenda.add(start+die.remaining, die)
		return
	case erase:
		die.state, duration = erasing, d.timing.Erase
		die.blockUsed = 0
		d.counters.Erases++
	case move:
		die.state, duration = copying, d.timing.Read+d.timing.Program
		die.copyDebt -= wholePage
		die.blockUsed++
		d.counters.PageCopies++
	case !die.programs.empty():
		die.state, die.program, duration = programming, die.programs.pop(), d.timing.Program
		if die.program.cached {
			duration = d.timing.SLCProgram
		}
		start = d.useChannel(die, die.program.sectors)
		die.copyDebt += die.program.copies
		die.blockUsed++
	default:
		return
	}
	d.agenda.add(start+d.withNoise(duration), die)
}

// stepDie ends what a die was doing.
func (d *Device) stepDie(die *die) {
	if die.state == sensing {
		die.state = sending
		d.agenda.add(d.useChannel(die, die.read.sectors), die)
		return
	}
	state, reader, program := die.state, die.read.request, die.program
	die.state = idle
	d.startDie(die)
	switch state {
	case sending:
		d.release(reader)
	case programming:
		d.programmed(program)
	}
}

// useChannel returns when data has crossed a die's channel.
func (d *Device) useChannel(die *die, sectors uint64) int64 {
	*die.channelFree = max(*die.channelFree, d.now) + transferTime(sectors, d.timing.ChannelPerMiB)
	return *die.channelFree
}

func (d *Device) withNoise(duration int64) int64 {
	if d.noisePercent == 0 {
		return duration
	}
	d.seed++
	spread := duration * d.noisePercent / 100
	return duration - spread + spread*int64(mix(d.seed)>>48)>>15
}

func transferTime(sectors uint64, perMiB int64) int64 {
	return int64(sectors * uint64(perMiB) / sectorsPerMiB)
}
