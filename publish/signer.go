package publish

import (
	"errors"
	"slices"

	"pkgbuild/diag"
	"pkgbuild/internal/base/confine"
	"pkgbuild/internal/store/sign"
	"pkgbuild/lang"
	"pkgbuild/manifest"
)

const unsignedHint = "To build without a signature, pass --no-sign."

// loadSigner reads the key first, so that a missing one fails the build before any work is done. A dry
// run does without it.
func (a *attempt) loadSigner() error {
	block := a.workspace.Project.Signing
	if block == nil || a.opts.NoSign {
		return nil
	}
	a.signs = true
	config, err := a.readSigningConfig(block)
	if err != nil {
		return a.unlessDryRun(err)
	}
	a.signer, err = sign.NewSigner(config)
	if errors.Is(err, sign.ErrNoPassphrase) {
		return a.unlessDryRun(diag.Errorf(block.Position, "%v", err).
			Hintf("Put it in an environment variable, and name that in passphrase_env. " + unsignedHint))
	}
	if err != nil {
		return diag.Errorf(block.Position, "%v", err)
	}
	for _, problem := range a.signer.Problems() {
		a.log.Warnings.Add(diag.Warningf(block.Position, "%v", problem))
	}
	return nil
}

func (a *attempt) unlessDryRun(err error) error {
	if a.opts.DryRun {
		return nil
	}
	return err
}

func (a *attempt) readSigningConfig(block *lang.Signing) (sign.Config, error) {
	var problems diag.List
	boundary := confine.New(a.workspace.Project.Allowed...)
	read := func(path string) []byte {
		if path == "" {
			return nil
		}
		// The kernel's files are let through, since a key may come from a pipe such as /dev/fd/3.
		if err := boundary.Check(path); errors.Is(err, confine.ErrOutside) {
			problems.Add(confine.Refusal(block.Position, path, err))
			return nil
		}
		data, err := sign.ReadFile(path)
		if err != nil {
			problems.Add(diag.Errorf(block.Position, "%v", err).Hintf(unsignedHint))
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
			problems.Add(diag.Errorf(block.Position, "%s is not set", block.KeyEnv).Hintf("Put the PEM text of the signing key in it. " + unsignedHint))
		}
	}
	if block.PassphraseEnv != "" {
		config.Passphrase = a.opts.Getenv(block.PassphraseEnv)
	}
	return config, problems.Err()
}

// lacksSignature reports whether a published manifest is without the signature that this build gives.
func (a *attempt) lacksSignature(stored *manifest.Manifest) bool {
	if a.signer != nil {
		return !a.signer.Signed(stored)
	}
	// A dry run without the key cannot tell its own signature from another.
	return a.signs && !slices.ContainsFunc(stored.Actions, func(action *manifest.Action) bool { return action.Type == manifest.Signature })
}
