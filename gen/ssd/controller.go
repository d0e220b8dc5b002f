package ssd

// arrive lets a new request in, as soon as the caps allow.
func (d *Device) arrive(r *request) {
	t := &d.timing
	switch {
	case r.kind == flushKind && !r.durable:
		d.report(r)
	case t.CapPerRequest == 0 && t.CapPerMiB == 0:
		d.takeSlot(r)
	default:
		r.at = max(d.now, max(d.capRequests, d.capMiB)-t.CapBurst)
		d.capRequests = max(d.capRequests, r.at) + t.CapPerRequest
		if r.kind != discardKind {
			d.capMiB = max(d.capMiB, r.at) + transferTime(r.end-r.sector, t.CapPerMiB)
		}
		d.capped.push(r)
	}
}

func (d *Device) takeSlot(r *request) {
	if d.slots == 0 {
		d.queued.push(r)
		return
	}
	d.slots--
	d.start(r)
}

func (d *Device) start(r *request) {
	switch r.kind {
	case readKind:
		d.counters.Reads++
		d.readPages(r)
	case discardKind:
		d.counters.Discards++
		d.link.occupy(r, d.now, d.timing.DiscardCommand+transferTime(r.end-r.sector, d.timing.DiscardPerMiB))
		d.writeLink.free = max(d.writeLink.free, r.at)
	case writeKind:
		d.counters.Writes++
		d.sendIn(r)
	case flushKind:
		d.counters.Flushes++
		d.sendIn(r)
	}
}

// sendIn puts a write or a flush on its link.
func (d *Device) sendIn(r *request) {
	link, perMiB := &d.link, d.timing.LinkPerMiB
	if d.timing.WriteLinkPerMiB > 0 {
		link, perMiB = &d.writeLink, d.timing.WriteLinkPerMiB
	}
	link.occupy(r, d.now, d.timing.WriteCommand+transferTime(r.end-r.sector, perMiB))
}

func (d *Device) readPages(r *request) {
	for sector := r.sector; sector < r.end; {
		die, end := d.ftl.locate(sector, r.end)
		if die != noDie {
			d.readPage(&d.dies[die], r, end-sector)
		}
		sector = end
	}
	d.release(r)
}

// crossed takes a request off a link.
func (d *Device) crossed(r *request) {
	switch r.kind {
	case writeKind:
		r.copies = d.collector.randomCopies(r.sector, r.end)
		d.stalled.push(r)
		d.admitWrites()
	case flushKind:
		d.drain(r)
		d.release(r)
	case readKind, discardKind:
		d.complete(r)
	}
}

// release notes that one thing that a request waited for is done.
func (d *Device) release(r *request) {
	r.pending--
	switch {
	case r.pending > 0:
	case r.kind == readKind:
		d.link.occupy(r, d.now, d.timing.ReadCommand+transferTime(r.end-r.sector, d.timing.LinkPerMiB))
	default:
		d.complete(r)
	}
}

// complete ends a request and passes its slot on.
func (d *Device) complete(r *request) {
	d.report(r)
	if d.queued.empty() {
		d.slots++
	} else {
		d.start(d.queued.pop())
	}
}

func (d *Device) report(r *request) {
	d.done.push(Completion{ID: r.id, At: d.now + d.timing.Latency})
	d.free = append(d.free, r)
}
