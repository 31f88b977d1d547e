package cluster

import (
	"math"
	"slices"

	"github.com/imagepath/imagepath/internal/par"
)

// Pick is a chosen column. Those with higher scores are grouped first.
type Pick struct {
	Column int32
	Score  float32 // not negative
}

// Partition is a set of disjoint clusters, the one with the best pick first.
// The zero value is empty, and reuses its storage.
type Partition struct {
	columns []int
	rows    []int32 // the home of each cell
	// Cluster k has columns[columnEnd[k]:columnEnd[k+1]], and likewise rows.
	columnEnd, rowEnd []int32
}

// Len returns the number of clusters.
func (p *Partition) Len() int { return max(0, len(p.columnEnd)-1) }

// Columns returns the columns of cluster k.
func (p *Partition) Columns(k int) []int { return p.columns[p.columnEnd[k]:p.columnEnd[k+1]] }

type cell struct {
	row    int32
	best   Pick
	size   int32 // the picks in the cell, then in the cluster that it is root of
	parent int32
	rank   int32 // its place in the order of scores
	// For a root: its cluster's number, or -1.
	cluster int32
}

// splitter is the scratch space of Split.
type splitter struct {
	picks             []Pick
	cells             []cell
	order, spare      []uint64
	filled            []int32
	homeJob, shapeJob par.Func
}

// batch is how many columns or cells make one parallel task.
const batch = 256

// Split groups picks into clusters of at most limit columns. Where more than
// limit share one home, the surplus is left out.
func (f *Finder) Split(dst *Partition, picks []Pick, limit int) {
	f.picks = picks
	workers := f.Workers()
	par.Run(workers, (len(picks)+batch-1)/batch, f.homeJob)
	f.gatherCells(int32(limit))
	par.Run(workers, (len(f.cells)+batch-1)/batch, f.shapeJob)
	f.sortCells()
	// Each cell first joins its closest stronger neighbour, which gives a
	// cluster a peak. Touching peaks then join, the highest pass first.
	f.join(int32(limit), 1)
	f.join(int32(limit), maxNear)
	f.emit(dst)
	for _, c := range f.cells {
		f.cellAt[c.row] = 0
	}
}

func (f *Finder) findHomes(worker, task int) {
	for _, pick := range f.picks[task*batch : min((task+1)*batch, len(f.picks))] {
		if f.home[pick.Column] == 0 {
			f.home[pick.Column] = 1 + f.findHome(f.workers[worker], int(pick.Column))
		}
	}
}

func (f *Finder) gatherCells(limit int32) {
	f.cells = f.cells[:0]
	for _, pick := range f.picks {
		row := f.home[pick.Column] - 1
		if f.cellAt[row] == 0 {
			f.cells = append(f.cells, cell{row: row, best: pick, parent: int32(len(f.cells)), cluster: -1})
			f.cellAt[row] = int32(len(f.cells))
			if f.shapeAt[row] == 0 {
				f.shapes = append(f.shapes, shape{column: -1})
				f.shapeAt[row] = int32(len(f.shapes))
			}
		}
		c := &f.cells[f.cellAt[row]-1]
		c.size = min(c.size+1, limit)
		if pick.Score > c.best.Score {
			c.best = pick
		}
	}
}

func (f *Finder) findShapes(worker, task int) {
	for _, c := range f.cells[task*batch : min((task+1)*batch, len(f.cells))] {
		if s := f.shapeOf(c.row); s.column != int(c.best.Column) {
			f.findShape(f.workers[worker], s, int(c.best.Column))
		}
	}
}

func (f *Finder) shapeOf(row int32) *shape { return &f.shapes[f.shapeAt[row]-1] }

// sortCells orders the cells by falling score, with a radix sort on the
// scores' leading 22 bits.
func (f *Finder) sortCells() {
	const digit = 11
	f.order = f.order[:0]
	for i, c := range f.cells {
		f.order = append(f.order, uint64(^math.Float32bits(c.best.Score)>>9&(1<<(2*digit)-1))<<32|uint64(i))
	}
	if len(f.order) < 256 {
		slices.Sort(f.order)
	} else {
		f.spare = slices.Grow(f.spare[:0], len(f.order))[:len(f.order)]
		for shift := 32; shift < 32+2*digit; shift += digit {
			var next [1<<digit + 1]int32
			for _, key := range f.order {
				next[key>>shift&(1<<digit-1)+1]++
			}
			for d := 1; d < len(next); d++ {
				next[d] += next[d-1]
			}
			for _, key := range f.order {
				d := key >> shift & (1<<digit - 1)
				f.spare[next[d]] = key
				next[d]++
			}
			f.order, f.spare = f.spare, f.order
		}
	}
	for rank, key := range f.order {
		f.cells[uint32(key)].rank = int32(rank)
	}
}

func (f *Finder) root(i int32) int32 {
	for f.cells[i].parent != i {
		f.cells[i].parent = f.cells[f.cells[i].parent].parent
		i = f.cells[i].parent
	}
	return i
}

// join merges each cell's cluster with those of up to most stronger neighbours.
func (f *Finder) join(limit int32, most int) {
	for _, key := range f.order {
		i := int32(uint32(key))
		joined := 0
		for _, row := range &f.shapeOf(f.cells[i].row).near {
			if row < 0 || joined == most {
				break
			}
			other := f.cellAt[row] - 1
			if other < 0 || f.cells[other].rank > f.cells[i].rank {
				continue
			}
			a, b := f.root(other), f.root(i)
			if a != b && f.cells[a].size+f.cells[b].size <= limit {
				f.cells[b].parent = a
				f.cells[a].size += f.cells[b].size
				joined++
			}
		}
	}
}

func (f *Finder) emit(dst *Partition) {
	dst.columnEnd, dst.rowEnd = append(dst.columnEnd[:0], 0), append(dst.rowEnd[:0], 0)
	for _, key := range f.order {
		i := int32(uint32(key))
		root := &f.cells[f.root(i)]
		if root.cluster < 0 {
			root.cluster = int32(dst.Len())
			dst.columnEnd = append(dst.columnEnd, dst.columnEnd[root.cluster]+root.size)
			dst.rowEnd = append(dst.rowEnd, 0)
		}
		f.cells[i].cluster = root.cluster
		dst.rowEnd[root.cluster+1]++
	}
	for k := range dst.Len() {
		dst.rowEnd[k+1] += dst.rowEnd[k]
	}

	dst.rows = sized(dst.rows, len(f.cells))
	f.filled = append(f.filled[:0], dst.rowEnd...)
	for _, c := range f.cells {
		dst.rows[f.filled[c.cluster]] = c.row
		f.filled[c.cluster]++
	}
	dst.columns = sized(dst.columns, int(dst.columnEnd[dst.Len()]))
	f.filled = append(f.filled[:0], dst.columnEnd...)
	for _, pick := range f.picks {
		k := f.cells[f.cellAt[f.home[pick.Column]-1]-1].cluster
		if f.filled[k] < dst.columnEnd[k+1] {
			dst.columns[f.filled[k]] = int(pick.Column)
			f.filled[k]++
		}
	}
}
