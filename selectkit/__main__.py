from selectkit.cli.main import main

raise SystemExit(main())
