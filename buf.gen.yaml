version: v2
clean: true
plugins:
  - local: protoc-gen-ts_proto
    out: libs/contracts/src/generated
    strategy: all
    opt:
      - env=node
      - esModuleInterop=true
      - importSuffix=.ts
      - enumsAsLiterals=true
      - stringEnums=true
      - outputServices=grpc-js
      - exportCommonSymbols=false
