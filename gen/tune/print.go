package tune

import (
	"fmt"
	"io"
	"math"
	"strings"
	"text/tabwriter"
	"time"

	"ac-iosched/gen/sim"
	"ac-iosched/gen/spec"
	"ac-iosched/gen/ssd"
)

func (s *search) defaultSources() map[string]string {
	sources := map[string]string{"policy": "the default"}
	for _, k := range s.knobs {
		sources[k.key] = "the default"
	}
	return sources
}

func (s *search) sources(winner climber) map[string]string {
	sources := map[string]string{"policy": "the default: the other policy did no better"}
	if winner.spec.Policy != spec.Default().Policy {
		sources["policy"] = "the search: it beat the best spec of the default policy"
	}
	standard, drive := spec.DefaultFor(winner.spec.Policy), s.Profile.Spec(spec.Adaptive)
	for _, k := range s.knobs {
		value := k.text(winner.spec)
		step, moved := winner.steps[k.key]
		source := "the default: no other value did clearly better on this workload"
		switch {
		case !k.matters(&winner.spec):
			source = "the default: this spec does not use it"
		case k.geometric && drive.Mapping != spec.None && winner.spec.Mapping == drive.Mapping && value == k.text(drive):
			source = "the geometry of " + s.DriveName
		case value == k.text(standard):
		case moved:
			source = fmt.Sprintf("the search, where it scored %.2f times the value before; the default is %s", math.Exp(step), k.text(standard))
		default:
			source = "the search; the default is " + k.text(standard)
		}
		sources[k.key] = source
	}
	return sources
}

func hasGeometry(s spec.Spec, profile ssd.Profile) bool {
	drive := profile.Spec(spec.Adaptive)
	return s.Mapping == drive.Mapping && s.Channels == drive.Channels && (s.Mapping != spec.Striped || s.Stripe == drive.Stripe)
}

// noteGeometry keeps a geometry that the spec lacks from being lost with it.
func (r *Result) noteGeometry(profile ssd.Profile, why string) {
	drive := profile.Spec(spec.Adaptive)
	if drive.Mapping == spec.None || hasGeometry(r.Spec, profile) {
		return
	}
	keys := fmt.Sprintf("mapping: %s, channels: %d", drive.Mapping, drive.Channels)
	if drive.Mapping == spec.Striped {
		keys += ", stripe: " + spec.FormatSize(drive.Stripe)
	}
	r.GeometryNote = fmt.Sprintf("The spec does not have the drive's geometry, because %s. To use it anyway, set %s.", why, keys)
}

func (r Result) verdict() string {
	if r.KeptDefault {
		return "Kept the default spec: " + r.Reason + "."
	}
	return "Chose the tuned spec: " + r.Reason + "."
}

// YAML returns the spec file, whose comments say where each value came from.
func (r Result) YAML() []byte {
	comments := spec.Comments{"": fmt.Sprintf(
		"\nWritten by actool tune, from simulation.\nDrive: %s\nWorkload: %s\nGoal: %s, seed %d\n%s",
		r.Drive, r.Load, r.Goal, r.Seed, r.verdict())}
	if r.GeometryNote != "" {
		comments[""] += "\n" + r.GeometryNote
	}
	for key, source := range r.Sources {
		comments[key] = "From " + source + "."
	}
	return r.Spec.YAML(comments)
}

// WriteText prints the default against the winner, and the verdict.
func (r Result) WriteText(w io.Writer) error {
	var text strings.Builder
	fmt.Fprintf(&text, "workload  %s\ndrive     %s\ngoal      %s\n\n", r.Load, r.Drive, r.Goal)
	if r.Default != nil {
		fmt.Fprintf(&text, "The best of %d specs, simulated on requests that the search did not see:\n", r.Candidates)
		writeFigures(&text, r.Default, r.Tuned)
	}
	fmt.Fprintln(&text, r.verdict())
	standard := spec.Default().Tunables()
	for i, tunable := range r.Spec.Tunables() {
		if tunable != standard[i] {
			fmt.Fprintf(&text, "  %s: %s (default %s)\n", tunable.Name, tunable.Value, standard[i].Value)
		}
	}
	if r.GeometryNote != "" {
		fmt.Fprintln(&text, r.GeometryNote)
	}
	_, err := io.WriteString(w, text.String())
	return err
}

func writeFigures(text *strings.Builder, base, tuned *Figures) {
	table := tabwriter.NewWriter(text, 0, 0, 2, ' ', 0)
	row := func(name string, format func(float64) string, base, tuned float64) {
		if base > 0 {
			_, _ = fmt.Fprintf(table, "%s\t%s\t%s\t%+.1f%%\n", name, format(base), format(tuned), 100*(tuned/base-1))
		}
	}
	latency := func(ns float64) string { return sim.FormatLatency(time.Duration(ns)) }
	_, _ = fmt.Fprintln(table, "\tdefault\ttuned\tchange")
	row("read bandwidth", sim.FormatBandwidth, base.ReadBytesPerSecond, tuned.ReadBytesPerSecond)
	row("read mean", latency, float64(base.ReadMean), float64(tuned.ReadMean))
	row("read p99", latency, float64(base.ReadP99), float64(tuned.ReadP99))
	row("write bandwidth", sim.FormatBandwidth, base.WriteBytesPerSecond, tuned.WriteBytesPerSecond)
	row("write mean", latency, float64(base.WriteMean), float64(tuned.WriteMean))
	row("write p99", latency, float64(base.WriteP99), float64(tuned.WriteP99))
	_ = table.Flush() // a strings.Builder does not fail
	text.WriteString("\n")
}
