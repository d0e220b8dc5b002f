package ssd

// fifo is a ring that grows to the largest backlog it has seen.
type fifo[T any] struct {
	items      []T // its length is a power of two
	head, tail int
}

func (f *fifo[T]) empty() bool { return f.head == f.tail }

func (f *fifo[T]) first() *T { return &f.items[f.head&(len(f.items)-1)] }

func (f *fifo[T]) pop() T {
	item := *f.first()
	f.head++
	return item
}

func (f *fifo[T]) push(item T) {
	if f.tail-f.head == len(f.items) {
		f.grow()
	}
	f.items[f.tail&(len(f.items)-1)] = item
	f.tail++
}

func (f *fifo[T]) grow() {
	items := make([]T, max(16, 2*len(f.items)))
	for i := f.head; i < f.tail; i++ {
		items[i&(len(items)-1)] = f.items[i&(len(f.items)-1)]
	}
	f.items = items
}

// lane holds requests that leave it in order, each at its own time.
type lane struct {
	fifo[*request]
	free int64 // when the last one leaves
}

func (l *lane) next() int64 {
	if l.empty() {
		return Forever
	}
	return (*l.first()).at
}

// occupy adds a request that takes the lane for a time, from now or when it is free.
func (l *lane) occupy(r *request, now, duration int64) {
	l.free = max(l.free, now) + duration
	r.at = l.free
	l.push(r)
}

// agenda holds the busy dies, sorted by the end of their present step and
// then by arrival. Most steps end after all others, so insertion is short.
type agenda struct {
	steps      [MaxDies + 1]step
	head, tail uint8
}

type step struct {
	end int64
	die *die
}

func (a *agenda) next() int64 {
	if a.head == a.tail {
		return Forever
	}
	return a.steps[a.head].end
}

func (a *agenda) pop() *die {
	a.head++
	return a.steps[a.head-1].die
}

func (a *agenda) add(end int64, d *die) {
	i := a.tail
	for ; i != a.head && a.steps[i-1].end > end; i-- {
		a.steps[i] = a.steps[i-1]
	}
	a.steps[i] = step{end, d}
	d.stepEnd = end
	a.tail++
}

func (a *agenda) remove(d *die) {
	i := a.head
	for a.steps[i].die != d {
		i++
	}
	for a.tail--; i != a.tail; i++ {
		a.steps[i] = a.steps[i+1]
	}
}
