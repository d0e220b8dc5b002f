package explain

import (
	"encoding/json"
	"fmt"
	"io"
	"strings"
	"time"

	"ac-iosched/gen/model"
)

// WriteText prints the step and, for a dispatch, the reason and both matrices.
func (s Step) WriteText(w io.Writer) error {
	text := fmt.Sprintf("%4d  %s", s.Line, s.Text)
	if d := s.Decision; d != nil {
		switch {
		case d.ID != model.NoRequest:
			text += fmt.Sprintf(" at %s: request %d (%s, group %d)", s.Now, d.ID, d.Class, d.Group)
		case d.Wake != 0:
			text += fmt.Sprintf(" at %s: none before %s or the next insertion or completion", s.Now, time.Duration(d.Wake))
		default:
			text += fmt.Sprintf(" at %s: none", s.Now)
		}
		text += fmt.Sprintf("\n      %s: %s\n", d.Rule, d.Reason())
		if p := s.Pace; p != nil {
			text += fmt.Sprintf("      shielding: bulk work runs at %d%% of its measured speed; light requests took up to %s, and the target is %s\n",
				p.Percent, p.Unshielded, p.Target)
		}
		for line := range strings.Lines(s.Matrices.String()) {
			text += "      " + line
		}
	}
	_, err := fmt.Fprintln(w, text)
	return err
}

type dispatchJSON struct {
	ID       *model.ID      `json:"id"`
	Class    string         `json:"class,omitempty"`
	Group    *int           `json:"group,omitempty"`
	Line     int            `json:"line"`
	Now      time.Duration  `json:"now_ns"`
	Wake     model.Time     `json:"wake_ns,omitempty"`
	Rule     model.Rule     `json:"rule"`
	Reason   string         `json:"reason"`
	Matrices model.Matrices `json:"matrices"`
	Pace     *model.Pace    `json:"pace,omitempty"`
}

// WriteJSON prints a dispatch as one line, and nothing for another step.
func (s Step) WriteJSON(w io.Writer) error {
	d := s.Decision
	if d == nil {
		return nil
	}
	record := dispatchJSON{Line: s.Line, Now: s.Now, Wake: d.Wake, Rule: d.Rule, Reason: d.Reason(), Matrices: s.Matrices, Pace: s.Pace}
	if d.ID != model.NoRequest {
		record.ID, record.Class, record.Group = &d.ID, d.Class.String(), &d.Group
	}
	return json.NewEncoder(w).Encode(record)
}
