package model

import (
	"fmt"
	"slices"
	"strings"
)

// GroupFlag is a group's state in one direction.
type GroupFlag uint8

// The flags.
const (
	Zero GroupFlag = iota // no request waits
	Pend                  // requests wait
	End                   // reads wait, and the group has had its turn
	Proc                  // writes wait, and the group was chosen last
)

func (f GroupFlag) String() string {
	if f > Proc {
		return fmt.Sprintf("flag %d", uint8(f))
	}
	return [...]string{"ZERO", "PEND", "END", "PROC"}[f]
}

// MarshalText gives the flag's name.
func (f GroupFlag) MarshalText() ([]byte, error) { return []byte(f.String()), nil }

// UnmarshalText reads a flag's name.
func (f *GroupFlag) UnmarshalText(text []byte) error {
	for flag := Zero; flag <= Proc; flag++ {
		if flag.String() == string(text) {
			*f = flag
			return nil
		}
	}
	return fmt.Errorf("%q is not ZERO, PEND, END or PROC", text)
}

// Cell is one group's entry in a matrix.
type Cell struct {
	Count int       `json:"count"`
	Flag  GroupFlag `json:"flag"`
}

// Matrices holds a cell for each group in each direction.
type Matrices struct {
	Read  []Cell `json:"read"`
	Write []Cell `json:"write"`
}

// Matrices returns the read and the write matrix.
func (s *Scheduler) Matrices() Matrices {
	if p, ok := s.policy.(*paper); ok {
		return p.matrices()
	}
	groups := s.geometry.Groups()
	m := Matrices{Read: make([]Cell, groups), Write: make([]Cell, groups)}
	for r := range s.placed() {
		cells := m.Read
		if r.class.IsWrite() {
			cells = m.Write
		}
		cells[r.group] = Cell{Count: cells[r.group].Count + 1, Flag: Pend}
	}
	return m
}

// String draws both matrices as a table, eight groups to a row.
func (m Matrices) String() string {
	const groupsPerRow = 8
	var text strings.Builder
	row := func(title string, cells []string) {
		line := fmt.Sprintf("%-6s", title)
		for _, cell := range cells {
			line += fmt.Sprintf(" %-8s", cell)
		}
		text.WriteString(strings.TrimRight(line, " ") + "\n")
	}
	groups := make([]int, min(len(m.Read), len(m.Write)))
	for i := range groups {
		groups[i] = i
	}
	for chunk := range slices.Chunk(groups, groupsPerRow) {
		var numbers, reads, writes []string
		for _, g := range chunk {
			numbers = append(numbers, fmt.Sprint(g))
			reads = append(reads, fmt.Sprint(m.Read[g].Count, " ", m.Read[g].Flag))
			writes = append(writes, fmt.Sprint(m.Write[g].Count, " ", m.Write[g].Flag))
		}
		row("group", numbers)
		row("read", reads)
		row("write", writes)
	}
	return text.String()
}
