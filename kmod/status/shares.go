package status

import (
	"cmp"
	"slices"
	"time"

	"ac-iosched/kmod/disk"
)

// Share is what a cgroup is entitled to, and what it gets.
type Share struct {
	disk.Share
	// Cgroup is its path, or "" if no cgroup2 mount shows it.
	Cgroup string `json:"cgroup,omitempty"`
	// UsedRatio is its part of the time charged since the sample before. Watch sets it.
	UsedRatio *float64 `json:"used_ratio,omitempty"`
}

func (s Share) entitled() float64 { return float64(s.EntitledPPM) / 1e6 }

func readShares(d disk.Disk) ([]Share, error) {
	rows, err := d.Shares()
	if len(rows) == 0 {
		return nil, err
	}
	ids := make([]uint64, len(rows))
	for i, row := range rows {
		ids[i] = row.ID
	}
	paths := d.Machine().CgroupPaths(ids)
	shares := make([]Share, len(rows))
	for i, row := range rows {
		shares[i] = Share{Share: row, Cgroup: paths[row.ID]}
	}
	slices.SortFunc(shares, func(a, b Share) int {
		return cmp.Or(cmp.Compare(b.EntitledPPM, a.EntitledPPM), cmp.Compare(a.Cgroup, b.Cgroup), cmp.Compare(a.ID, b.ID))
	})
	return shares, nil
}

func (d Disk) shares() []Share {
	if d.Activity == nil {
		return nil
	}
	return d.Activity.Shares
}

func (s *Status) hasShares() bool {
	return slices.ContainsFunc(s.Disks, func(d Disk) bool { return len(d.shares()) > 0 })
}

// measureShares sets the UsedRatio of each cgroup that was there before, and
// whose counter has not started anew.
func (s *Status) measureShares(earlier *Status) {
	for _, d := range s.Disks {
		before, shares := earlier.disk(d.Name).shares(), d.shares()
		used, total := map[int]time.Duration{}, time.Duration(0)
		for i, share := range shares {
			j := slices.IndexFunc(before, func(old Share) bool { return old.ID == share.ID })
			if j >= 0 && before[j].Used <= share.Used {
				used[i] = share.Used - before[j].Used
				total += used[i]
			}
		}
		if total == 0 {
			continue
		}
		for i, own := range used {
			shares[i].UsedRatio = new(own.Seconds() / total.Seconds())
		}
	}
}
