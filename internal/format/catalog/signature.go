package catalog

import (
	"bytes"
	"crypto/sha1"
	"encoding/hex"
	"encoding/json"
	"errors"
	"fmt"
)

const (
	signatureKey  = "_SIGNATURE"
	signatureOpen = `"` + signatureKey + `":{"sha-1":"`
	signatureEnd  = "\"}}\n"
)

// signatureOf signs a canonical object, which is given without its closing brace.
func signatureOf(unclosed []byte) string {
	h := sha1.New()
	h.Write(unclosed)
	h.Write([]byte("}\n"))
	return hex.EncodeToString(h.Sum(nil))
}

// sign turns a canonical object into a signed file.
func sign(object []byte) (file []byte, signature string) {
	file = object[:len(object)-1]
	signature = signatureOf(file)
	if len(file) > 1 {
		file = append(file, ',')
	}
	return append(file, signatureOpen+signature+signatureEnd...), signature
}

// verify checks a signed file, and returns its canonical object without the signature.
func verify(file []byte) (object, signature string, err error) {
	if len(file) > MaxFileSize {
		return "", "", fmt.Errorf("it is larger than %d MiB", MaxFileSize>>20)
	}
	// Nearly every file is in canonical form already, and so needs no decoding.
	if at := len(file) - len(signatureOpen) - 2*sha1.Size - len(signatureEnd); at > 0 {
		unclosed := bytes.TrimSuffix(file[:at], []byte(","))
		signature = signatureOf(unclosed)
		if string(file[at:]) == signatureOpen+signature+signatureEnd {
			return string(unclosed) + "}", signature, nil
		}
	}
	var members map[string]any
	decoder := json.NewDecoder(bytes.NewReader(file))
	decoder.UseNumber()
	if err := decoder.Decode(&members); err != nil || len(bytes.TrimSpace(file[decoder.InputOffset():])) > 0 {
		return "", "", errors.New("it is not a JSON object")
	}
	claimed, _ := members[signatureKey].(map[string]any)
	delete(members, signatureKey)
	canonical := appendObject(nil, members, appendDecoded)
	signature = signatureOf(canonical[:len(canonical)-1])
	if claimed["sha-1"] != signature {
		return "", "", errors.New("its signature is missing or does not match its content")
	}
	return string(canonical), signature, nil
}
