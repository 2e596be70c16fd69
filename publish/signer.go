package publish

import (
	"pkgbuild/diag"
	"pkgbuild/internal/store/sign"
)

// loadSigner reads the key first, so that a missing one fails the build before any work is done.
func (a *attempt) loadSigner() error {
	block := a.workspace.Project.Signing
	if block == nil {
		return nil
	}
	var problems diag.List
	read := func(path string) []byte {
		if path == "" {
			return nil
		}
		data, err := sign.ReadFile(path)
		if err != nil {
			problems.Add(diag.Errorf(block.Position, "%v", err))
		}
		return data
	}
	config := sign.Config{Key: read(block.Key), Certificate: read(block.Certificate), Algorithm: block.Algorithm}
	for _, path := range block.Chain {
		config.Chain = append(config.Chain, read(path))
	}
	if block.KeyEnv != "" {
		config.Key = []byte(a.opts.Getenv(block.KeyEnv))
		if len(config.Key) == 0 {
			problems.Add(diag.Errorf(block.Position, "%s is not set", block.KeyEnv).Hintf("Put the PEM text of the signing key in it."))
		}
	}
	if err := problems.Err(); err != nil {
		return err
	}
	var err error
	a.signer, err = sign.NewSigner(config)
	if err != nil {
		return diag.Errorf(block.Position, "%v", err)
	}
	for _, problem := range a.signer.Problems() {
		a.log.Warnings.Add(diag.Warningf(block.Position, "%v", problem))
	}
	return nil
}
