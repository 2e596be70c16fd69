package check

// The ids of this package's own checks, which docs/reference/checks.md describes.
const (
	// Paths and names that packages share.
	pathConflict     = "path-conflict"
	platformConflict = "platform-conflict"
	sourceConflict   = "source-conflict"
	legacyConflict   = "legacy-conflict"
	accountConflict  = "account-conflict"
	underLink        = "under-link"
	reservedPath     = "reserved-path"
	unknownOwner     = "unknown-owner"

	// Dependencies.
	unmetDependency = "unmet-dependency"
	unknownPackage  = "unknown-package"
	platformTooOld  = "platform-too-old"

	// Programs and scripts.
	foreignProgram     = "foreign-program"
	notExecutable      = "not-executable"
	byteOrderMark      = "byte-order-mark"
	missingInterpreter = "missing-interpreter"
	runPath            = "run-path"
	stalePyc           = "stale-pyc"

	// Services.
	invalidService    = "invalid-service"
	unimportedService = "unimported-service"
	unknownService    = "unknown-service"
	serviceConflict   = "service-conflict"
	missingMethod     = "missing-method"
	methodToken       = "method-token"
	serviceAccess     = "service-access"
	unknownPrivilege  = "unknown-privilege"
	vagueActuator     = "vague-actuator"

	// Files and links.
	missingPreserve  = "missing-preserve"
	danglingLink     = "dangling-link"
	buildPath        = "build-path"
	hardlinkMismatch = "hardlink-mismatch"
	worldWritable    = "world-writable"
	setID            = "set-id"
	stagedMode       = "staged-mode"

	// What a package takes.
	untakenFile   = "untaken-file"
	missedExclude = "missed-exclude"
	emptyPackage  = "empty-package"
	litter        = "litter"

	// Attributes and their values.
	unknownPreserve   = "unknown-preserve"
	unknownOverlay    = "unknown-overlay"
	badTimestamp      = "bad-timestamp"
	badValue          = "bad-value"
	curlyQuotes       = "curly-quotes"
	undefinedMacro    = "undefined-macro"
	misspeltAttribute = "misspelt-attribute"

	// What is already published.
	movedFile     = "moved-file"
	retiredTooLow = "retired-too-low"

	// What distributions ask of their packages.
	missingSoname    = "missing-soname"
	textRelocations  = "text-relocations"
	executableStack  = "executable-stack"
	noStackProtector = "no-stack-protector"
	debugData        = "debug-data"
	missingLicense   = "missing-license"
)

// IDs returns the ids of all checks but those of pkglint.
func IDs() []string {
	return []string{
		pathConflict, platformConflict, sourceConflict, legacyConflict, accountConflict, underLink, reservedPath, unknownOwner,
		unmetDependency, unknownPackage, platformTooOld,
		foreignProgram, notExecutable, byteOrderMark, missingInterpreter, runPath, stalePyc,
		invalidService, unimportedService, unknownService, serviceConflict, missingMethod, methodToken, serviceAccess, unknownPrivilege, vagueActuator,
		missingPreserve, danglingLink, buildPath, hardlinkMismatch, worldWritable, setID, stagedMode,
		untakenFile, missedExclude, emptyPackage, litter,
		unknownPreserve, unknownOverlay, badTimestamp, badValue, curlyQuotes, undefinedMacro, misspeltAttribute,
		movedFile, retiredTooLow,
		missingSoname, textRelocations, executableStack, noStackProtector, debugData, missingLicense,
	}
}
