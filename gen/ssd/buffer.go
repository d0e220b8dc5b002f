package ssd

// admitWrites hands waiting writes to the flash, in order, while there is room.
func (d *Device) admitWrites() {
	for !d.stalled.empty() {
		r := *d.stalled.first()
		d.collector.fresh += r.copies
		r.copies = 0
		for r.sector < r.end {
			if !d.writePiece(r) {
				return
			}
		}
		if r.durable {
			d.drain(r)
		}
		d.release(d.stalled.pop())
	}
}

// writePiece places up to a page of a write, unless the buffer is full.
func (d *Device) writePiece(r *request) bool {
	index, end := d.nextDie, d.ftl.pieceEnd(r.sector, r.end)
	if d.ftl.writeOrder {
		end = min(end, r.sector+d.ftl.page-d.dies[index].open)
	} else {
		index = d.ftl.home(r.sector)
	}
	die, sectors := &d.dies[index], end-r.sector
	if d.buffered && sectors > d.bufferFree {
		return false
	}
	d.ftl.record(r.sector, end, index)
	r.sector = end

	if !d.buffered {
		d.programPage(die, r, sectors)
		return true
	}
	d.bufferFree -= sectors
	die.open += sectors
	if die.open >= d.ftl.page {
		die.open -= d.ftl.page
		d.programPage(die, nil, d.ftl.page)
	}
	return true
}

// drain makes a request wait for all that the buffer holds now. A part of a
// page costs a whole program.
func (d *Device) drain(r *request) {
	if !d.buffered {
		return
	}
	for i := range d.dies {
		if die := &d.dies[i]; die.open > 0 {
			d.programPage(die, nil, die.open)
			die.open = 0
		}
	}
	if d.programs > 0 {
		r.pending += d.programs
		r.order = d.operations
		d.draining = append(d.draining, r)
	}
}

// programmed notes that a page is on the flash.
func (d *Device) programmed(op operation) {
	d.programs--
	d.slc.lastProgram = d.now
	if op.request != nil {
		d.release(op.request)
		return
	}
	waiting := d.draining[:0]
	for _, r := range d.draining {
		if op.order <= r.order {
			d.release(r)
		}
		if r.pending > 0 {
			waiting = append(waiting, r)
		}
	}
	d.draining = waiting
	d.bufferFree += op.sectors
	d.admitWrites()
}
