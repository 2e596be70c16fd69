package cache

import (
	"bytes"
	"encoding/binary"
	"encoding/gob"
	"unsafe"

	"pkgbuild/internal/store/payload"
	"pkgbuild/repo"
)

// Most files have nothing but hashes. Those are fixed records, which decode ten times as fast as
// gob does: a count, then for each the key's length, the stamp, the hashes and the key. The
// entries with more to them follow, in gob.
const (
	numbersSize = 6 * 8
	digestSize  = 40
	recordSize  = numbersSize + digestSize + 64
)

func encode(entries map[string]*Entry) ([]byte, error) {
	out := make([]byte, 8, (recordSize+80)*len(entries)+8)
	rich := map[string]*Entry{}
	for key, e := range entries {
		c, s := e.Content, e.Stamp
		if e.Facts != nil || c.ELF != nil || c.BadELF != "" || len(c.Digest)+len(c.SHA512) != recordSize-numbersSize {
			rich[key] = e
			continue
		}
		for _, n := range []uint64{uint64(len(key)), s.Device, s.Inode, uint64(s.Size), uint64(s.Modified), uint64(s.Changed)} {
			out = binary.LittleEndian.AppendUint64(out, n)
		}
		out = append(append(append(out, c.Digest...), c.SHA512...), key...)
	}
	binary.LittleEndian.PutUint64(out, uint64(len(entries)-len(rich)))
	body := bytes.NewBuffer(out)
	err := gob.NewEncoder(body).Encode(rich)
	return body.Bytes(), err
}

// decode takes over data, and returns nil if it is malformed.
func decode(data []byte) map[string]*Entry {
	number := func(i int) uint64 { return binary.LittleEndian.Uint64(data[8*i:]) }
	if len(data) < 8 || number(0) > uint64(len(data)/recordSize) {
		return nil
	}
	plain := make([]Entry, number(0))
	entries := make(map[string]*Entry, len(plain))
	data = data[8:]
	for i := range plain {
		if len(data) < recordSize || number(0) > uint64(len(data)-recordSize) {
			return nil
		}
		text := unsafe.String(&data[numbersSize], recordSize-numbersSize+int(number(0)))
		e := &plain[i]
		e.Stamp = payload.Stamp{Device: number(1), Inode: number(2), Size: int64(number(3)), Modified: int64(number(4)), Changed: int64(number(5))}
		e.Content = payload.Content{Digest: repo.Digest(text[:digestSize]), SHA512: text[digestSize : recordSize-numbersSize], Size: e.Stamp.Size}
		entries[text[recordSize-numbersSize:]], data = e, data[numbersSize+len(text):]
	}
	if gob.NewDecoder(bytes.NewReader(data)).Decode(&entries) != nil {
		return nil
	}
	return entries
}
