package ssd

import "slices"

const (
	// wholePage is a page in the hundredths that collection is counted in.
	wholePage = 100
	// streams is how many sequential writers a drive tells apart.
	streams = 8
)

// slcCache counts the pages that can still be programmed the fast way.
type slcCache struct {
	pages, used   int64
	idle, perPage int64 // before recovery starts, and for each page then
	lastProgram   int64
}

func newSLCCache(p Profile) slcCache {
	t := p.Timing()
	return slcCache{
		pages:   int64(p.SLCCacheMiB) << 10 / int64(p.PageKiB),
		idle:    t.SLCIdle,
		perPage: transferTime(uint64(p.PageKiB)*sectorsPerKiB, t.SLCRecoveryPerMiB),
	}
}

// rest gives back what was recovered since the last program ended.
func (c *slcCache) rest(now int64) {
	if rested := now - c.lastProgram - c.idle; rested > 0 && c.perPage > 0 {
		c.used -= min(c.used, rested/c.perPage)
	}
}

func (c *slcCache) take() bool {
	if c.used == c.pages {
		return false
	}
	c.used++
	return true
}

// collector decides how much garbage collection follows each program.
type collector struct {
	perProgram, perRandomWrite int
	burstAt, burstExtra        int

	ends     [streams]uint64 // of recent writes, the latest first
	fresh    int             // owed for random writes since the last program
	owed     int             // put off until a burst
	bursting bool
}

func newCollector(p Profile) collector {
	return collector{
		perProgram:     p.CopyPercent(),
		perRandomWrite: p.RandomWriteCopyKiB * wholePage / p.PageKiB,
		burstAt:        p.CollectBurstMiB << 10 / p.PageKiB * wholePage,
		burstExtra:     p.CollectBurstPages * wholePage,
	}
}

// randomCopies returns what a write costs for not continuing a stream.
func (c *collector) randomCopies(sector, end uint64) int {
	if c.perRandomWrite == 0 {
		return 0
	}
	i, copies := slices.Index(c.ends[:], sector), 0
	if i < 0 {
		i, copies = streams-1, c.perRandomWrite
	}
	copy(c.ends[1:], c.ends[:i])
	c.ends[0] = end
	return copies
}

// charge returns the copies that follow the next program.
func (c *collector) charge(cached bool) int {
	copies := c.fresh
	c.fresh = 0
	if !cached {
		copies += c.perProgram
	}
	if c.burstAt == 0 {
		return copies
	}
	c.owed += copies
	if !c.bursting && c.owed < c.burstAt {
		return 0
	}
	copies = min(c.owed, copies+c.burstExtra)
	c.owed -= copies
	c.bursting = c.owed > 0
	return copies
}
