package ui

import (
	"sync"
	"sync/atomic"
	"time"

	"github.com/vbauerster/mpb/v8"
	"github.com/vbauerster/mpb/v8/decor"
)

// barDelay keeps quick work from flashing a bar.
const barDelay = 200 * time.Millisecond

// Progress is a bar that counts bytes, or other things. Off a terminal it shows nothing.
type Progress struct {
	console     *Console
	label       string
	unit        string // "" for bytes
	done, total atomic.Int64

	mu   sync.Mutex
	stop func() // set while the bar is wanted
}

// NewProgress returns a bar that appears with the first update after each [Progress.Clear].
func (c *Console) NewProgress(label string) *Progress { return &Progress{console: c, label: label} }

// NewCounter is [Console.NewProgress] for things that are not bytes.
func (c *Console) NewCounter(label, unit string) *Progress {
	return &Progress{console: c, label: label, unit: unit}
}

// Update may be called from many goroutines.
func (p *Progress) Update(done, total int64) {
	if !p.console.terminal {
		return
	}
	p.done.Store(done)
	if p.total.Swap(total) != 0 || total == 0 {
		return
	}
	p.mu.Lock()
	defer p.mu.Unlock()
	p.console.bar.Store(p)
	quit := make(chan struct{})
	var drawing sync.WaitGroup
	drawing.Go(func() { p.draw(quit) })
	p.stop = func() {
		close(quit)
		drawing.Wait()
	}
}

// Clear takes the bar off the screen.
func (p *Progress) Clear() {
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.stop != nil {
		p.stop()
	}
	p.stop = nil
	p.total.Store(0)
}

func (p *Progress) draw(quit <-chan struct{}) {
	select {
	case <-quit:
		return
	case <-time.After(barDelay):
	}
	bars := mpb.New(mpb.WithOutput(p.console.w), mpb.WithWidth(min(40, p.console.width/2)), mpb.WithRefreshRate(barDelay/2))
	defer bars.Wait()
	counters := decor.Counters(decor.SizeB1000(0), "% .1f / % .1f")
	if p.unit != "" {
		counters = decor.CountersNoUnit("%d / %d " + p.unit)
	}
	bar := bars.AddBar(0,
		mpb.PrependDecorators(decor.Name(p.label, decor.WCSyncSpaceR)),
		mpb.AppendDecorators(counters))
	defer bar.Abort(true)
	tick := time.Tick(barDelay / 4)
	for {
		bar.SetTotal(p.total.Load(), false)
		bar.SetCurrent(p.done.Load())
		select {
		case <-quit:
			return
		case <-tick:
		}
	}
}
