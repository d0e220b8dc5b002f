package ssd

import "time"

// Timing is a profile's times with the time scale applied, in nanoseconds:
// the integers that both Device and the kernel driver compute with.
type Timing struct {
	Read, Program, Erase      int64
	ChannelPerMiB, LinkPerMiB int64
	ReadCommand, WriteCommand int64
	Latency                   int64

	WriteLinkPerMiB                        int64
	CapPerRequest, CapPerMiB, CapBurst     int64
	DiscardCommand, DiscardPerMiB          int64
	ProgramSuspend, EraseSuspend           int64
	SLCProgram, SLCIdle, SLCRecoveryPerMiB int64
}

// Timing returns the scaled times.
func (p Profile) Timing() Timing {
	scale := int64(p.TimeScale)
	inverse := func(ns int64, rate int) int64 {
		if rate == 0 {
			return 0
		}
		return scale * ns / int64(rate)
	}
	perMiB := func(mbPerS int) int64 { return inverse(1000<<20, mbPerS) }
	return Timing{
		Read:          scale * int64(p.PageRead),
		Program:       scale * int64(p.PageProgram),
		Erase:         scale * int64(p.BlockErase),
		ChannelPerMiB: perMiB(p.ChannelMBPerS),
		LinkPerMiB:    perMiB(p.LinkMBPerS),
		ReadCommand:   scale * int64(p.ReadCommand),
		WriteCommand:  scale * int64(p.WriteCommand),
		Latency:       scale * int64(p.ControllerLatency),

		WriteLinkPerMiB:   perMiB(p.WriteLinkMBPerS),
		CapPerRequest:     inverse(int64(time.Second), p.CapIOPS),
		CapPerMiB:         perMiB(p.CapMBPerS),
		CapBurst:          scale * int64(p.CapBurst),
		DiscardCommand:    scale * int64(p.DiscardCommand),
		DiscardPerMiB:     scale * int64(p.DiscardPerGiB) >> 10,
		ProgramSuspend:    scale * int64(p.ProgramSuspend),
		EraseSuspend:      scale * int64(p.EraseSuspend),
		SLCProgram:        scale * int64(p.SLCProgram),
		SLCIdle:           scale * int64(p.SLCIdle),
		SLCRecoveryPerMiB: perMiB(p.SLCRecoveryMBPerS),
	}
}
